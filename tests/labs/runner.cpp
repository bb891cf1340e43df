// main() for the grader's host tests. With --receipt it reads a word first, and gives it back only
// if the one test that GTEST_FILTER names has passed.
#include <gtest/gtest.h>
#include <unistd.h>

#include <cstdio>
#include <iostream>

namespace grader {

// A place for a breakpoint.
[[gnu::noinline]] void failed(const testing::TestPartResult& result, bool on_machine) {
    std::string message = result.summary();
    if (message.starts_with("Failed\n")) message.erase(0, message.find('\n') + 1);
    std::cout << message;
    // Outside the machine a failure only repeats what the machine printed.
    if (on_machine && result.file_name() != nullptr)
        std::cout << " (" << result.file_name() << ":" << result.line_number() << ")";
    std::cout << '\n' << std::flush;
}

class Printer final : public testing::EmptyTestEventListener {
    void OnTestPartResult(const testing::TestPartResult& result) override {
        if (result.failed()) failed(result, getpid() != runner_);
    }

    pid_t runner_ = getpid();
};

}  // namespace grader

// The grader limits a test's address space, which rules ASan out. The machine calls these.
// NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,readability-*)
extern "C" void __sanitizer_start_switch_fiber(void**, const void*, size_t) {}
extern "C" void __sanitizer_finish_switch_fiber(void*, const void**, size_t*) {}
extern "C" void __sanitizer_print_stack_trace() {}
// NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,readability-*)

int main(int count, char** arguments) {
    testing::InitGoogleTest(&count, arguments);
    std::string receipt;
    if (count > 1) std::cin >> receipt;
    testing::UnitTest& tests = *testing::UnitTest::GetInstance();
    delete tests.listeners().Release(tests.listeners().default_result_printer());
    tests.listeners().Append(new grader::Printer);

    if (RUN_ALL_TESTS() != 0) return 1;
    if (tests.successful_test_count() != 1) {
        std::cout << "lab.ini names a test that does not exist\n";
        return 1;
    }
    std::cout << receipt << '\n';
    return 0;
}

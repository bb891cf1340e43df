// Uses the parts of libstdc++ that lean on the kernel: exceptions, locales, clocks and threads.
#include <chrono>
#include <iostream>
#include <mutex>
#include <stdexcept>
#include <system_error>
#include <thread>

int main() {
    try {
        std::once_flag once;
        std::call_once(once, [] { std::this_thread::sleep_for(std::chrono::milliseconds(1)); });
        throw std::runtime_error("caught");
    } catch (const std::exception& error) {
        std::cout << error.what() << '\n';
    }
    try {
        std::thread([] {}).join();
    } catch (const std::system_error& error) {
        std::cout << "no threads: " << error.code().message() << '\n';
    }
}

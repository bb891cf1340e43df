#include "tests/model/ask.h"

#include <sys/wait.h>

#include <algorithm>
#include <cstdio>
#include <sstream>

Answer shell(std::string line) {
    const std::string command = "tools/octavo model";
    const std::string program = "timeout 60 ${OCTAVO_MODEL:-build/tools/octavo-model}";
    for (size_t at = line.find(command); at != std::string::npos; at = line.find(command, at)) {
        line.replace(at, command.size(), program);
    }
    Answer answer;
    FILE* pipe = popen(("{ " + line + "; } 2>&1 </dev/null").c_str(), "r");
    if (pipe == nullptr) throw std::runtime_error("cannot start the shell");
    for (int c = std::fgetc(pipe); c != EOF; c = std::fgetc(pipe)) {
        answer.output += static_cast<char>(c);
    }
    const int status = pclose(pipe);
    answer.status = WIFEXITED(status) ? WEXITSTATUS(status) : -1;
    return answer;
}

Answer ask(const std::string& arguments) { return shell("tools/octavo model " + arguments); }

Json::Json(const std::string& arguments) {
    const Answer answer = ask(arguments + " --json");
    EXPECT_EQ(answer.status, 0) << arguments << "\n" << answer.output;
    text_ = answer.output;
}

// The command prints one field to a line, so no parser is needed.
std::string Json::all(const std::string& name) const {
    const std::string key = "\"" + name + "\": ";
    std::string values;
    std::istringstream lines(text_);
    for (std::string line; std::getline(lines >> std::ws, line);) {
        if (!line.starts_with(key)) continue;
        std::erase_if(line = line.substr(key.size()), [](char c) { return c == '"' || c == ','; });
        values += (values.empty() ? "" : " ") + line;
    }
    return values;
}

double Json::number(const std::string& name) const {
    const std::string value = all(name);
    EXPECT_EQ(value.find(' '), std::string::npos) << name << " is there more than once";
    return std::stod(value);
}

testing::AssertionResult refused(const std::string& arguments, const std::string& cause) {
    const auto [status, output] = ask(arguments);
    if (status == 2 && output.find(cause) != std::string::npos &&
        std::count(output.begin(), output.end(), '\n') == 1) {
        return testing::AssertionSuccess();
    }
    return testing::AssertionFailure() << "status " << status << ": " << output;
}

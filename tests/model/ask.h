// Runs the built command as a user would, from the repository's root.
#pragma once

#include <gtest/gtest.h>

#include <cstdint>
#include <string>

struct Answer {
    int status = 0;
    std::string output;  // with the errors
};

// Runs a line of shell, in which "tools/octavo model" stands for the program under test.
Answer shell(std::string line);
// Runs `tools/octavo model ARGUMENTS`.
Answer ask(const std::string& arguments);

// The output with --json, which must succeed.
class Json {
public:
    explicit Json(const std::string& arguments);

    // Every value under that name, at any depth, with spaces between them.
    std::string all(const std::string& name) const;
    // The only value under that name.
    double number(const std::string& name) const;

private:
    std::string text_;
};

// Succeeds if the command fails as it should for bad input, with `cause` in its one line.
testing::AssertionResult refused(const std::string& arguments, const std::string& cause);

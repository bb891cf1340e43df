// What a model answers: worked steps for people, and named values for --json.
#pragma once

#include <map>
#include <optional>
#include <variant>

#include "tools/model/quantity.h"

namespace model {

// std::monostate is JSON's null.
using Value = std::variant<std::monostate, bool, u64, double, std::string>;
using Record = std::vector<std::pair<std::string, Value>>;

inline Value or_null(std::optional<u64> number) { return number ? Value(*number) : Value(); }

struct Report {
    std::vector<std::string> steps;
    Record results;
    std::map<std::string, std::vector<Record>> lists;

    template <typename... Args>
    void say(fmt::format_string<Args...> format, Args&&... args) {
        steps.push_back(fmt::format(format, std::forward<Args>(args)...));
    }
    void set(const char* name, Value value) { results.emplace_back(name, std::move(value)); }
};

// One versioned JSON object.
std::string to_json(const Report& report, const std::string& model_name);

}  // namespace model

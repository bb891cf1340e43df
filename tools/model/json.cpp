// The only file here that includes nlohmann-json, which is slow to compile.
#include <nlohmann/json.hpp>

#include "tools/model/report.h"

namespace model {
namespace {

using Json = nlohmann::ordered_json;

constexpr int FORMAT_VERSION = 1;

struct ToJson {
    Json operator()(std::monostate /*nothing*/) const { return nullptr; }
    Json operator()(const auto& value) const { return value; }
};

void add_fields(Json& object, const Record& record) {
    for (const auto& [name, value] : record) object[name] = std::visit(ToJson(), value);
}

}  // namespace

std::string to_json(const Report& report, const std::string& model_name) {
    Json root;
    root["version"] = FORMAT_VERSION;
    root["model"] = model_name;
    add_fields(root, report.results);
    for (const auto& [name, records] : report.lists) {
        Json& list = root[name] = Json::array();
        for (const Record& record : records) add_fields(list.emplace_back(), record);
    }
    root["steps"] = report.steps;
    // A block's name comes from the user, and need not be UTF-8.
    return root.dump(2, ' ', false, Json::error_handler_t::replace);
}

}  // namespace model

#include "tools/sim/table.h"

#include <fmt/core.h>

#include <iomanip>
#include <nlohmann/json.hpp>
#include <sstream>

namespace sim {

void Table::row(const std::vector<Cell>& cells) {
    std::vector<std::string> texts;
    if (style_ == Style::Json) {
        print_object(cells);
    } else {
        for (const Column& column : columns_) texts.push_back(column.name);
        if (!started_) print_line(texts);
        for (size_t i = 0; i < cells.size(); i++) {
            const auto* number = std::get_if<u64>(&cells[i]);
            const auto* text = std::get_if<std::string>(&cells[i]);
            texts[i] = number != nullptr ? std::to_string(*number)
                       : text != nullptr ? *text
                                         : "inf";
        }
        print_line(texts);
    }
    started_ = true;
}

void Table::finish() const {
    if (style_ == Style::Json) fmt::print("{}\n]\n", started_ ? "" : "[");
}

// The only free text in a cell is a policy's reason, which may have commas.
void Table::print_line(const std::vector<std::string>& texts) const {
    std::string line;
    for (size_t i = 0; i < texts.size(); i++) {
        const int width = style_ == Style::Csv ? 0 : columns_[i].width;
        if (i > 0) line += style_ == Style::Csv ? "," : "  ";
        if (style_ == Style::Csv && texts[i].find_first_of(",\"") != std::string::npos) {
            std::ostringstream field;
            field << std::quoted(texts[i], '"', '"');
            line += field.str();
            continue;
        }
        line += width < 0 ? fmt::format("{:<{}}", texts[i], -width)
                          : fmt::format("{:>{}}", texts[i], width);
    }
    fmt::print("{}\n", line);
}

void Table::print_object(const std::vector<Cell>& cells) const {
    nlohmann::ordered_json object;
    for (size_t i = 0; i < cells.size(); i++) {
        nlohmann::ordered_json& value = object[columns_[i].name];
        if (const auto* number = std::get_if<u64>(&cells[i])) value = *number;
        if (const auto* text = std::get_if<std::string>(&cells[i])) value = *text;
    }
    fmt::print("{}\n  {}", started_ ? "," : "[", object.dump());
}

}  // namespace sim

// Prints rows as they come, as aligned text, CSV or a JSON list of objects.
#pragma once

#include <string>
#include <variant>
#include <vector>

#include "lib/types.h"

namespace sim {

enum class Style : u8 { Text, Csv, Json };

class Table {
public:
    struct Infinite {};  // null in JSON
    using Cell = std::variant<u64, std::string, Infinite>;

    struct Column {
        std::string name;
        int width;  // in text; negative for a column that is aligned to the left
    };

    Table(Style style, std::vector<Column> columns) : style_(style), columns_(std::move(columns)) {}

    // Prints the heading with the first row, so that a trace refused at once prints nothing.
    void row(const std::vector<Cell>& cells);
    // Call it after the last row.
    void finish() const;

private:
    void print_line(const std::vector<std::string>& texts) const;
    void print_object(const std::vector<Cell>& cells) const;

    Style style_;
    std::vector<Column> columns_;
    bool started_ = false;
};

}  // namespace sim

// Sorts 64 MiB with std::sort, and prints a checksum that depends on the order.
#include <algorithm>
#include <cstdint>
#include <iostream>
#include <vector>

int main() {
    std::vector<uint64_t> numbers((64 << 20) / sizeof(uint64_t));
    uint64_t state = 1;
    for (uint64_t& number : numbers) {
        state = state * 6364136223846793005ULL + 1442695040888963407ULL;
        number = state;
    }
    std::sort(numbers.begin(), numbers.end());
    uint64_t checksum = 0;
    for (const uint64_t number : numbers) checksum = checksum * 1099511628211ULL + number;
    std::cout << std::hex << checksum << '\n';
    return 0;
}

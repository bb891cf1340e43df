#include "kernel/log.h"

#include "kernel/drivers/serial.h"
#include "kernel/drivers/vga.h"

namespace {

void write_to_console(std::string_view text) {
    drivers::console_port.write_now(text);
    drivers::write_to_screen(text);
}

class Log final : public TextSink {
public:
    void write(std::string_view text) override {
        if (target == LogTarget::Serial && drivers::host_error_port.present()) {
            drivers::host_error_port.write_now(text);
            return;
        }
        // A terminal needs a carriage return before each line feed.
        size_t start = 0;
        for (size_t i = 0; i < text.size(); i++) {
            if (text[i] != '\n') continue;
            write_to_console({text.data() + start, i - start});
            write_to_console("\r");
            start = i;
        }
        write_to_console({text.data() + start, text.size() - start});
    }

    LogTarget target = LogTarget::Console;
};

class ControlChannel final : public TextSink {
public:
    void write(std::string_view text) override { drivers::control_port.write_now(text); }
};

constinit Log the_log;
constinit ControlChannel the_control_channel;

}  // namespace

void set_log_target(LogTarget target) { the_log.target = target; }

TextSink& log_sink() { return the_log; }

TextSink& control_channel() { return the_control_channel; }

void klog(const char* format, ...) {
    va_list arguments;
    va_start(arguments, format);
    the_log.write("octavo: ");
    the_log.print_list(format, arguments);
    the_log.write("\n");
    va_end(arguments);
}

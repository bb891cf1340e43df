#include "kernel/drivers/ata.h"

#include "arch/x86/irq.h"
#include "kernel/drivers/ata_channel.h"
#include "kernel/drivers/pci.h"
#include "lib/format.h"
#include "lib/log.h"

namespace drivers {
namespace {

constexpr u8 STORAGE_CLASS = 0x01;
constexpr u8 IDE_SUBCLASS = 0x01;
constexpr u32 DMA_BASE_ADDRESS = 4;
constexpr u16 DMA_PORTS_PER_CHANNEL = 8;
constexpr u32 PRIMARY_IRQ = 14;
constexpr u32 SECONDARY_IRQ = 15;

class AtaDisk final : public BlockDevice {
public:
    constexpr AtaDisk(const char* name, AtaChannel& channel, AtaChannel::Unit unit)
        : name_(name), channel_(channel), unit_(unit) {}

    // Whether the disk is there. May sleep.
    bool probe() {
        if (sectors_ == 0) sectors_ = channel_.identify(unit_);
        return sectors_ != 0;
    }

    Result<void> transfer(Direction direction, u32 sector,
                          std::span<const PhysRange> memory) override {
        u32 count = 0;
        for (const PhysRange& piece : memory) count += piece.bytes() / SECTOR_BYTES;
        if (sector > sectors_ || count > sectors_ - sector) return Error::Io;
        if (count == 0) return {};

        const Result<void> outcome = channel_.transfer(unit_, direction, sector, memory);
        if (outcome.ok()) return {};
        FixedText<48> request;
        request.print("%s sectors %u to %u", direction == Direction::Read ? "read" : "write",
                      sector, sector + count - 1);
        return report(request.c_str(), outcome.error());
    }

    Result<void> flush() override {
        const Result<void> outcome = channel_.flush(unit_);
        return outcome.ok() ? outcome : report("flush its cache", outcome.error());
    }

    u32 sectors() const override { return sectors_; }
    bool idle() const override { return channel_.idle(); }
    const char* name() const override { return name_; }

private:
    // A dead disk fails every request, and must not bury the rest of the log.
    static constexpr u32 MOST_REPORTS = 10;

    Error report(const char* request, Error error) {
        if (++errors_ > MOST_REPORTS) return Error::Io;
        if (error == Error::TimedOut) {
            klog("%s: cannot %s: the disk does not answer", name_, request);
        } else {
            klog("%s: cannot %s: the disk reports error 0x%02x", name_, request,
                 channel_.last_error());
        }
        if (errors_ == MOST_REPORTS) klog("%s: further errors will not be logged", name_);
        return Error::Io;
    }

    const char* name_;
    AtaChannel& channel_;
    AtaChannel::Unit unit_;
    u32 sectors_ = 0;
    u32 errors_ = 0;
};

constinit AtaChannel primary(0x1F0, 0x3F6);
constinit AtaChannel secondary(0x170, 0x376);
constinit AtaDisk disks[] = {
    {"/dev/hda", primary, AtaChannel::Unit::Master},
    {"/dev/hdb", primary, AtaChannel::Unit::Slave},
    {"/dev/hdc", secondary, AtaChannel::Unit::Master},
    {"/dev/hdd", secondary, AtaChannel::Unit::Slave},
};
bool controller_ready = false;

bool set_up_controller() {
    const std::optional<PciFunction> controller = PciFunction::find(STORAGE_CLASS, IDE_SUBCLASS);
    if (!controller) return false;
    const u16 dma_ports = controller->io_ports(DMA_BASE_ADDRESS);
    if (dma_ports == 0) return false;
    controller->enable_bus_mastering();
    primary.set_up(dma_ports);
    secondary.set_up(dma_ports + DMA_PORTS_PER_CHANNEL);
    arch::on_irq(PRIMARY_IRQ, [] { primary.interrupt(); });
    arch::on_irq(SECONDARY_IRQ, [] { secondary.interrupt(); });
    return true;
}

}  // namespace

BlockDevice* ata_disk(AtaDrive drive) {
    if (!controller_ready) controller_ready = set_up_controller();
    AtaDisk& disk = disks[static_cast<int>(drive)];
    return controller_ready && disk.probe() ? &disk : nullptr;
}

BlockDevice* known_ata_disk(AtaDrive drive) {
    AtaDisk& disk = disks[static_cast<int>(drive)];
    return disk.sectors() != 0 ? &disk : nullptr;
}

void reset_ata_controller() {
    if (controller_ready) controller_ready = set_up_controller();
}

void set_ata_polling(bool polling) {
    primary.polling = polling;
    secondary.polling = polling;
}

}  // namespace drivers

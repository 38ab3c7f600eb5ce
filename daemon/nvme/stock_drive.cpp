#include "daemon/nvme/stock_drive.h"

#include <cstring>

namespace fastdrain::nvme {
namespace {

// Context attributes of a range.
constexpr uint32_t kSequentialWrite = 1U << 9U;
constexpr uint32_t kWritePrepare = 1U << 10U;

}  // namespace

void StockDrive::refresh_health(const DriveLayout& layout, Instant now, uint64_t written) {
  if (layout.nvme_controller.empty() || now < next_refresh_ || written == written_at_refresh_ ||
      !controller_.expired()) {
    return;
  }
  next_refresh_ = now + 1min;
  written_at_refresh_ = written;
  const auto device =
      std::make_shared<OwnedFd>(OwnedFd::try_open("/dev/" + layout.nvme_controller, O_RDONLY));
  if (!*device) return;
  controller_ = device;
  read_health(
      [&loop = loop_, device](const nvme_uring_cmd& command, Done done) {
        submit(loop, device, kAdminQueue, command, {}, std::move(done));
      },
      layout.nsid, [state = state_](const Health& health) { state->health = health; });
}

void StockDrive::expect_writes(const DriveLayout& layout, Instant now, Bytes offset, Bytes size) {
  size = std::min({size, layout.size - offset, 1_GiB});
  if (!health().dataset_management || now < next_hint_ || !namespace_.expired() ||
      layout.block <= Bytes{} || size < layout.block) {
    return;
  }
  next_hint_ = now + 1s;
  const auto device =
      std::make_shared<OwnedFd>(OwnedFd::try_open("/dev/" + layout.nvme_generic, O_RDWR));
  if (!*device) return;
  namespace_ = device;

  const nvme_dsm_range range{htole32(kSequentialWrite | kWritePrepare),
                             htole32(size.count / layout.block.count),
                             htole64(offset.count / layout.block.count)};
  Page page{};
  std::memcpy(page.data(), &range, sizeof(range));
  nvme_uring_cmd command{};
  command.opcode = nvme_cmd_dsm;
  command.nsid = layout.nsid;
  command.data_len = sizeof(page);
  // cdw10 = 0 is one range. cdw11 must stay 0: its bit 2 would deallocate the range.
  submit(loop_, device, NVME_URING_CMD_IO, command, page, [state = state_](const Page* answer) {
    state->hints_accepted += answer != nullptr ? 1 : 0;
  });
}

}  // namespace fastdrain::nvme

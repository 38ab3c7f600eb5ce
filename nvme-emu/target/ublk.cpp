#include "nvme-emu/target/ublk.h"

#include <linux/ublk_cmd.h>
#include <sys/ioctl.h>

#include <bit>

namespace fastdrain::target {
namespace {

// Newer than Debian 12's headers. With user copy (Linux 6.5) data moves by pread() and pwrite() on
// the character device, straight to and from the store, so a deep queue needs no buffers.
constexpr uint64_t kUserCopy = 1U << 7U;
constexpr unsigned kTagShift = 25;

constexpr Bytes kLargestDiscard = 1_GiB;
constexpr Bytes kSector{512};

constexpr uint32_t control_operation(unsigned number) {
  return _IOWR('u', number, ublksrv_ctrl_cmd);
}
constexpr uint32_t io_operation(unsigned number) { return _IOWR('u', number, ublksrv_io_cmd); }

int control(unsigned number, ublksrv_ctrl_cmd command) {
  const OwnedFd device = OwnedFd::try_open("/dev/ublk-control", O_RDWR);
  check(device.get(), "cannot open /dev/ublk-control (be root, and 'modprobe ublk_drv')");
  command.queue_id = UINT16_MAX;
  Ring ring(1);
  ring.prepare_command(device.get(), control_operation(number), command, 0);
  std::optional<int> outcome;
  while (!outcome) ring.wait(std::nullopt, [&](uint64_t, int result) { outcome = result; });
  return *outcome;
}

template <typename Argument>
int control(unsigned number, uint32_t id, Argument& argument) {
  ublksrv_ctrl_cmd command{};
  command.dev_id = id;
  command.len = sizeof(argument);
  command.addr = reinterpret_cast<uintptr_t>(&argument);
  return control(number, command);
}

off_t data_position(const BlockRequest& request) {
  return UBLKSRV_IO_BUF_OFFSET + (off_t{request.tag} << kTagShift);
}

}  // namespace

uint32_t UblkDevice::add(const BlockShape& shape) {
  ublksrv_ctrl_dev_info info{};
  info.nr_hw_queues = 1;
  info.queue_depth = shape.queue_depth;
  info.max_io_buf_bytes = kLargestRequest.count;
  info.dev_id = UINT32_MAX;
  info.flags = kUserCopy;
  check_negated(control(UBLK_CMD_ADD_DEV, info.dev_id, info),
                "cannot add a ublk device (the emulator needs Linux 6.5)");

  ublk_params params{};
  params.len = sizeof(params);
  params.types = UBLK_PARAM_TYPE_BASIC;
  auto& basic = params.basic;
  basic.attrs = shape.volatile_cache ? UBLK_ATTR_VOLATILE_CACHE | UBLK_ATTR_FUA : 0;
  basic.logical_bs_shift = std::countr_zero(shape.block.u64());
  basic.physical_bs_shift = basic.io_min_shift = basic.io_opt_shift = 12;
  basic.max_sectors = kLargestRequest.count / kSector.count;
  basic.dev_sectors = shape.size.u64() / kSector.u64();
  if (shape.discards) {
    params.types |= UBLK_PARAM_TYPE_DISCARD;
    params.discard.discard_granularity = 1U << basic.physical_bs_shift;
    params.discard.max_discard_sectors = kLargestDiscard.count / kSector.count;
    params.discard.max_discard_segments = 1;
  }
  const int result = control(UBLK_CMD_SET_PARAMS, info.dev_id, params);
  if (result < 0) remove(info.dev_id);
  check_negated(result, "cannot configure " + path(info.dev_id));
  return info.dev_id;
}

void UblkDevice::start(uint32_t id, pid_t server) {
  ublksrv_ctrl_cmd command{};
  command.dev_id = id;
  command.data[0] = server;
  check_negated(control(UBLK_CMD_START_DEV, command), "cannot start " + path(id));
}

void UblkDevice::remove(uint32_t id) {
  ublksrv_ctrl_cmd command{};
  command.dev_id = id;
  const int result = control(UBLK_CMD_DEL_DEV, command);
  if (result != -ENODEV) check_negated(result, "cannot remove " + path(id));
}

UblkDevice::UblkDevice(Ring& ring, uint32_t id, const BlockShape& shape, Handler handler)
    : ring_(ring),
      id_(id),
      handler_(std::move(handler)),
      device_(OwnedFd::open("/dev/ublkc" + std::to_string(id), O_RDWR)) {
  const auto page = static_cast<size_t>(sysconf(_SC_PAGESIZE));
  const size_t size = (shape.queue_depth * sizeof(ublksrv_io_desc) + page - 1) / page * page;
  descriptors_ = Mapping(size, PROT_READ, MAP_SHARED | MAP_POPULATE, device_.get(),
                         "cannot map the queue of " + path(id));
  for (uint16_t tag = 0; tag < shape.queue_depth; ++tag) command(UBLK_IO_FETCH_REQ, tag, 0);
}

void UblkDevice::command(uint32_t operation, uint16_t tag, int result) {
  const ublksrv_io_cmd payload{.q_id = 0, .tag = tag, .result = result, .addr = 0};
  ring_.prepare_command(device_.get(), io_operation(operation), payload,
                        uint64_t{id_} << 32U | tag);
}

void UblkDevice::on_completion(uint64_t token, int result) {
  if (result != UBLK_IO_RES_OK) {
    gone_ = true;
    return;
  }
  const auto tag = static_cast<uint16_t>(token);
  const auto& io = reinterpret_cast<const ublksrv_io_desc*>(descriptors_.bytes().data())[tag];
  BlockRequest request{.tag = tag,
                       .kind = BlockRequest::kFlush,
                       .offset = Bytes::of(io.start_sector * kSector.u64()),
                       .size = kSector * io.nr_sectors,
                       .fua = (io.op_flags & UBLK_IO_F_FUA) != 0};
  switch (ublksrv_get_op(&io)) {
    case UBLK_IO_OP_READ:
      request.kind = BlockRequest::kRead;
      break;
    case UBLK_IO_OP_WRITE:
      request.kind = BlockRequest::kWrite;
      break;
    case UBLK_IO_OP_DISCARD:
      request.kind = BlockRequest::kDiscard;
      break;
    case UBLK_IO_OP_FLUSH:
      request.offset = request.size = {};
      break;
    default:
      command(UBLK_IO_COMMIT_AND_FETCH_REQ, tag, -EOPNOTSUPP);
      return;
  }
  handler_(request);
}

bool UblkDevice::fetch(const BlockRequest& request, std::span<std::byte> into, Bytes skip) const {
  return pread(device_.get(), into.data(), into.size(), data_position(request) + skip.count) ==
         std::ssize(into);
}

bool UblkDevice::deliver(const BlockRequest& request, std::span<const std::byte> from,
                         Bytes skip) const {
  return pwrite(device_.get(), from.data(), from.size(), data_position(request) + skip.count) ==
         std::ssize(from);
}

void UblkDevice::complete(const BlockRequest& request, bool ok) {
  command(UBLK_IO_COMMIT_AND_FETCH_REQ, request.tag,
          ok ? static_cast<int>(request.size.count) : -EIO);
}

}  // namespace fastdrain::target

#include "daemon/nvme/health.h"

#include <cstring>
#include <deque>

#include "fastdrain/files.h"

namespace fastdrain::nvme {
namespace {

// From the OCP Datacenter NVMe SSD specification: SMART / Health Information Extended.
constexpr uint8_t kOcpLog = 0xC0;
constexpr size_t kOcpThrottlingStatus = 97;
constexpr size_t kOcpPercentFreeBlocks = 120;
constexpr size_t kOcpGuidOffset = 496;
constexpr std::array<uint8_t, 16> kOcpGuid{0xC5, 0xAF, 0x10, 0x28, 0xEA, 0xBF, 0xF2, 0xA4,
                                           0x9C, 0x4F, 0x6F, 0x7C, 0xC9, 0x14, 0xD5, 0xAF};
constexpr uint32_t kLogSize = 512;
constexpr uint32_t kVersion2 = 0x00020000;

template <typename Structure>
Structure as(const Page& page) {
  static_assert(sizeof(Structure) <= sizeof(Page));
  Structure structure{};
  std::memcpy(&structure, page.data(), sizeof(structure));
  return structure;
}

nvme_uring_cmd identify(uint8_t what, uint32_t nsid) {
  nvme_uring_cmd command{};
  command.opcode = nvme_admin_identify;
  command.nsid = nsid;
  command.data_len = NVME_IDENTIFY_DATA_SIZE;
  command.cdw10 = what;
  return command;
}

nvme_uring_cmd get_log(uint8_t log, uint32_t size, uint16_t subject = 0) {
  constexpr uint32_t kRetainEvent = 1U << 15U;  // an event is for the kernel to clear, not us
  nvme_uring_cmd command{};
  command.opcode = nvme_admin_get_log_page;
  command.nsid = NVME_NSID_ALL;
  command.data_len = size;
  command.cdw10 = (size / 4 - 1) << 16U | kRetainEvent | log;
  command.cdw11 = uint32_t{subject} << 16U;
  return command;
}

class Inquiry : public std::enable_shared_from_this<Inquiry> {
 public:
  Inquiry(Admin admin, uint32_t nsid, std::function<void(const Health&)> done)
      : admin_(std::move(admin)), nsid_(nsid), done_(std::move(done)) {
    questions_.push_back({identify(NVME_IDENTIFY_CNS_CTRL, 0), &Inquiry::on_controller});
  }

  void ask_next() {
    if (questions_.empty()) {
      if (identified_) done_(health_);
      return;
    }
    const Question question = questions_.front();
    questions_.pop_front();
    admin_(question.command,
           [self = shared_from_this(), on = question.on_answer](const Page* page) {
             if (page != nullptr) (*self.*on)(*page);
             self->ask_next();
           });
  }

 private:
  struct Question {
    nvme_uring_cmd command;
    void (Inquiry::*on_answer)(const Page&);
  };

  void on_controller(const Page& page) {
    const auto controller = as<nvme_id_ctrl>(page);
    identified_ = true;
    health_.firmware = trimmed({controller.fr, strnlen(controller.fr, sizeof(controller.fr))});
    health_.dataset_management = (le16toh(controller.oncs) & NVME_CTRL_ONCS_DSM) != 0;
    questions_.push_back({get_log(NVME_LOG_LID_SMART, kLogSize), &Inquiry::on_smart});
    // A vendor log is never asked for blindly: a refusal would add to the drive's error count.
    if (le32toh(controller.ver) >= kVersion2) {
      questions_.push_back(
          {get_log(NVME_LOG_LID_SUPPORTED_LOG_PAGES, sizeof(nvme_supported_log_pages)),
           &Inquiry::on_supported_logs});
    }
    if ((le32toh(controller.ctratt) & NVME_CTRL_CTRATT_PREDICTABLE_LAT) != 0) {
      questions_.push_back({identify(NVME_IDENTIFY_CNS_NS, nsid_), &Inquiry::on_namespace});
    }
  }

  void on_smart(const Page& page) {
    const auto smart = as<nvme_smart_log>(page);
    health_.critical_warning = smart.critical_warning;
    health_.temperature_kelvin = smart.temperature[0] + 256 * smart.temperature[1];
    health_.percent_used = smart.percent_used;
    health_.throttled_seconds =
        uint64_t{le32toh(smart.thm_temp1_total_time)} + le32toh(smart.thm_temp2_total_time);
  }

  void on_supported_logs(const Page& page) {
    if ((le32toh(as<nvme_supported_log_pages>(page).lid_support[kOcpLog]) & 1U) != 0) {
      questions_.push_back({get_log(kOcpLog, kLogSize), &Inquiry::on_ocp});
    }
  }

  // Other vendors use the same log number for something else.
  void on_ocp(const Page& page) {
    if (std::memcmp(&page[kOcpGuidOffset], kOcpGuid.data(), kOcpGuid.size()) != 0) return;
    health_.percent_free_blocks = static_cast<uint64_t>(page[kOcpPercentFreeBlocks]);
    health_.throttling_now = page[kOcpThrottlingStatus] != std::byte{0};
  }

  void on_namespace(const Page& page) {
    const uint16_t set = le16toh(as<nvme_id_ns>(page).nvmsetid);
    questions_.push_back(
        {get_log(NVME_LOG_LID_PREDICTABLE_LAT_NVMSET, kLogSize, set), &Inquiry::on_latency_window});
  }

  void on_latency_window(const Page& page) {
    const unsigned status = as<nvme_nvmset_predictable_lat_log>(page).status & 7U;
    health_.latency_window = status == NVME_NVMSET_PL_STATUS_DTWIN   ? "deterministic"
                             : status == NVME_NVMSET_PL_STATUS_NDWIN ? "non-deterministic"
                                                                     : "off";
  }

  Admin admin_;
  uint32_t nsid_;
  std::function<void(const Health&)> done_;
  std::deque<Question> questions_;
  Health health_;
  bool identified_ = false;
};

}  // namespace

void read_health(const Admin& admin, uint32_t nsid,
                 const std::function<void(const Health&)>& done) {
  std::make_shared<Inquiry>(admin, nsid, done)->ask_next();
}

}  // namespace fastdrain::nvme

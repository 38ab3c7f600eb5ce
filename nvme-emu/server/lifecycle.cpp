#include "nvme-emu/server/lifecycle.h"

#include <linux/magic.h>
#include <sched.h>
#include <spawn.h>
#include <sys/prctl.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <sys/statfs.h>
#include <sys/wait.h>
#include <syslog.h>

#include "fastdrain/files.h"
#include "nvme-emu/devices/spec_file.h"
#include "nvme-emu/server/server.h"
#include "nvme-emu/state/history_file.h"
#include "nvme-emu/state/q_table_file.h"
#include "nvme-emu/state/status_socket.h"

namespace fastdrain::emu {
namespace {

namespace fs = std::filesystem;
using nlohmann::json;
using target::UblkDevice;

fs::path directory_of(const std::string& name) { return fs::path(kRunDirectory) / name; }
fs::path record_of(const std::string& name) { return directory_of(name) / "drive.json"; }

void save(const json& record) { replace_file(record_of(record["name"]), record.dump()); }

json load(const std::string& name) {
  if (!fs::exists(directory_of(name))) {
    throw std::runtime_error("no drive named " + name + "; 'fastdrain-emu status' lists them");
  }
  return fs::exists(record_of(name)) ? json::parse(read_file(record_of(name)))
                                     : json{{"name", name}};
}

// A failure shows in the step that needs the module, with better advice than we could give here.
void load_modules(target::Transport transport) {
  std::vector<const char*> argv{"modprobe", "-qa", "ublk_drv", "nvmet", "nvme-loop", nullptr};
  if (transport == target::Transport::kTcp) {
    argv = {"modprobe", "-qa", "ublk_drv", "nvmet-tcp", "nvme-tcp", nullptr};
  }
  pid_t child = 0;
  if (posix_spawnp(&child, argv[0], nullptr, nullptr, const_cast<char**>(argv.data()), environ) ==
      0) {
    waitpid(child, nullptr, 0);
  }
}

hint::Nguid random_control_nguid() {
  hint::Nguid nguid{};
  check(getrandom(nguid.data(), nguid.size(), GRND_INSECURE), "getrandom");
  std::ranges::copy(hint::kNguidPrefix, nguid.begin());
  return nguid;
}

// Best effort: without these the drive works, but keeps worse time or stalls under memory pressure.
void behave_like_hardware() {
  const sched_param priority{.sched_priority = 50};
  sched_setscheduler(0, SCHED_FIFO, &priority);
  prctl(PR_SET_IO_FLUSHER, 1, 0, 0, 0);
  prctl(PR_SET_TIMERSLACK, 1, 0, 0, 0);
}

[[noreturn]] void serve(const ServerSetup& setup, const Store& store, OwnedFd ready) {
  try {
    setsid();
    behave_like_hardware();
    Server server(setup, store);
    const OwnedFd null = OwnedFd::open("/dev/null", O_RDWR);
    for (const int fd : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) dup2(null.get(), fd);
    check(chdir("/"), "/");
    write_all(ready.get(), "!", "pipe");
    server.run();
  } catch (const std::exception& error) {
    fmt::print(stderr, "fastdrain-emu: {}\n", error.what());
    // Once the drive is up, nobody reads stderr.
    openlog("fastdrain-emu", LOG_CONS | LOG_PID, LOG_DAEMON);
    syslog(LOG_ERR, "%s stops: %s", setup.name.c_str(), error.what());
    _exit(1);
  }
  _exit(0);
}

pid_t start_server(const ServerSetup& setup, const Store& store) {
  std::array<int, 2> ends{};
  check(pipe2(ends.data(), O_CLOEXEC), "pipe");
  const OwnedFd reader(ends[0]);
  OwnedFd writer(ends[1]);
  const pid_t child = check(fork(), "fork");
  if (child == 0) serve(setup, store, std::move(writer));
  writer = {};
  char ready = 0;
  if (read(reader.get(), &ready, 1) != 1) throw std::runtime_error("the drive did not start");
  return child;
}

void record_devices(json& record, const std::vector<std::string>& devices) {
  record["device"] = devices.front();
  record["control_device"] = devices.size() > 1 ? json(devices.back()) : json();
  save(record);
}

// The image must be locked, which guards its history too.
void find_history(const UpOptions& options, const Store& store, ServerSetup& setup) {
  if (options.image.empty() || !setup.spec.is_flash()) return;
  const fs::path path = history_path_of(options.image);
  // An image in huge pages is only memory, and no file there can be written.
  struct statfs system {};
  if (statfs(options.image.c_str(), &system) == 0 && system.f_type == HUGETLBFS_MAGIC) return;
  StoredHistory stored = load_history(path, setup.spec, store.is_new());
  if (access(path.parent_path().c_str(), W_OK) == 0) {
    setup.history_path = path;
  } else {
    stored.notice = "cannot write " + path.string() + ", so new wear and learning will not be kept";
  }
  if (!stored.notice.empty()) fmt::print(stderr, "{}: {}\n", options.name, stored.notice);
  setup.history = std::move(stored.history);
  if (setup.start.q_table != nullptr) setup.history.learning.q_table = *setup.start.q_table;
}

// The record names each thing as soon as it exists, so that bring_down() can undo any part.
void assemble(const UpOptions& options, ServerSetup setup, const Store& store, json& record) {
  const auto add_device = [&](const target::BlockShape& shape) {
    const uint32_t id = UblkDevice::add(shape);
    record["ublk_devices"].push_back(id);
    save(record);
    return id;
  };
  target::Export exported{options.name, options.transport, options.port, {}};
  setup.data_device = add_device(data_shape(setup.spec, store.size()));
  exported.namespaces.push_back({UblkDevice::path(setup.data_device), std::nullopt});
  if (!options.no_hints && setup.spec.is_flash()) {
    setup.control_device = add_device(control_shape());
    exported.namespaces.push_back({UblkDevice::path(*setup.control_device), setup.control_nguid});
  }

  const pid_t server = start_server(setup, store);
  record["pid"] = server;
  for (const uint32_t id : record["ublk_devices"]) {
    UblkDevice::start(id, server);
    // The queue is part of the drive: it must not reorder, merge or throttle.
    const std::string queue = fmt::format("/sys/block/ublkb{}/queue/", id);
    write_attribute(queue + "scheduler", "none");
    write_attribute(queue + "nomerges", "2");
    if (fs::exists(queue + "wbt_lat_usec")) write_attribute(queue + "wbt_lat_usec", "0");
  }

  record_devices(record, target::export_and_connect(exported));
}

}  // namespace

json bring_up(const UpOptions& options) {
  ServerSetup setup{.spec = load_drive(options.drive),
                    .start = options.start,
                    .control_device = std::nullopt,
                    .control_nguid = random_control_nguid(),
                    .name = options.name,
                    .garble_status = options.garble_status,
                    .sparse = options.sparse};
  setup.spec.firmware = options.firmware.value_or(setup.spec.firmware);
  setup.spec.slc.policy = options.slc_policy.value_or(setup.spec.slc.policy);
  std::optional<flash::QTable> learned;
  if (!options.q_table.empty()) {
    if (setup.spec.slc.policy != flash::SlcPolicyKind::kQLearning)
      throw std::runtime_error("--q-table needs --policy q-learning");
    setup.start.q_table = &learned.emplace(load_q_table(options.q_table));
  }
  if (geteuid() != 0) throw std::runtime_error("creating a drive needs root; try sudo");
  load_modules(options.transport);

  fs::create_directories(kRunDirectory);
  if (!fs::create_directory(directory_of(options.name))) {
    throw std::runtime_error(fmt::format(
        "a drive named {0} exists; choose another --name, or run 'fastdrain-emu down {0}'",
        options.name));
  }
  try {
    const bool whole = options.sparse && options.image.empty() && !options.size;
    const Store store(options.image, whole ? setup.spec.capacity : options.size,
                      setup.spec.capacity);
    find_history(options, store, setup);
    json record{{"version", 1},
                {"name", options.name},
                {"drive", setup.spec.name},
                {"firmware", flash::kFirmwareNames(setup.spec.firmware)},
                {"transport", target::kTransportNames(options.transport)},
                {"port", options.port},
                {"in_memory", options.image.empty()},
                {"size_bytes", store.size().count}};
    assemble(options, setup, store, record);
    return record;
  } catch (const std::exception&) {
    bring_down(options.name, true);
    throw;
  }
}

void bring_down(const std::string& name, bool force) {
  const json record = load(name);
  if (!force && record.contains("device") &&
      !OwnedFd::try_open(record["device"], O_RDONLY | O_EXCL) && errno == EBUSY) {
    throw std::runtime_error(record["device"].get<std::string>() +
                             " is in use; unmount it first, or pass --force");
  }
  target::disconnect_and_unexport(name);
  // Removal waits for the server, which leaves when the data device, the first, goes.
  for (const uint32_t id : record.value("ublk_devices", json::array())) UblkDevice::remove(id);
  fs::remove_all(directory_of(name));
}

json cut_power(const std::string& name, bool stay_off) {
  json record = load(name);
  if (!query_server(socket_of(name)) || !record.contains("device")) {
    throw std::runtime_error(
        fmt::format("{0} is not running; 'fastdrain-emu down {0}' clears it away", name));
  }
  if (stay_off && record["in_memory"] == true)
    throw std::runtime_error(name + " has no --image, so --stay-off would lose all of its data");

  OwnedFd power_off = connect_to(power_socket_of(name));
  const json outcome = json::parse(receive_reply(power_off));
  if (stay_off) {
    bring_down(name, true);
    record["device"] = record["control_device"] = nullptr;
  } else {
    target::disconnect(name);
    // The server closes its end once the power is on again.
    shutdown(power_off.get(), SHUT_WR);
    receive_reply(power_off);
    const auto transport = target::kTransportNames.parse(record["transport"].get<std::string>());
    const std::vector<target::Namespace> namespaces(record["ublk_devices"].size());
    record_devices(record, target::connect({name, transport.value(), record["port"], namespaces}));
  }
  record.update(outcome);
  return record;
}

std::vector<std::string> drive_names() {
  std::vector<std::string> names;
  std::error_code none_yet;
  for (const auto& entry : fs::directory_iterator(kRunDirectory, none_yet)) {
    names.push_back(entry.path().filename());
  }
  std::ranges::sort(names);
  return names;
}

json drive_status(const std::string& name) {
  json status = load(name);
  const auto live = query_server(socket_of(name));
  status["running"] = live.has_value();
  if (live) status.update(json::parse(*live));
  return status;
}

}  // namespace fastdrain::emu

#include "bench/colocate/matrix/scenario.h"

#include <fmt/ranges.h>

#include <filesystem>

#include "bench/colocate/workloads/application.h"
#include "bench/colocate/workloads/log.h"
#include "fastdrain/embedded.h"
#include "fastdrain/toml_reader.h"
#include "nvme-emu/flash/spec.h"

FASTDRAIN_EMBED(kBuiltInScenario, "bench/colocate/matrix/built_in.toml");

namespace fastdrain::bench {
namespace {

std::string one_of(const TomlValue& value, const std::vector<std::string_view>& words) {
  if (std::ranges::count(words, value.text()) == 0)
    value.fail(fmt::format("one of {}", fmt::join(words, ", ")));
  return value.text();
}

std::string server_named(const TomlValue& value) {
  std::vector<std::string_view> names;
  for (const WorkloadKind& kind : workload_kinds()) names.push_back(kind.server);
  return one_of(value, names);
}

void read_fields(TomlTable& table, Workload& workload) {
  if (const auto v = table.get("server")) workload.server = server_named(*v);
  if (const auto v = table.get("writes")) workload.writes = v->boolean();
  if (const auto v = table.get("rate")) workload.rate = v->number(0.01, 10000);
  if (const auto v = table.get("reads")) workload.reads = v->number(0, 10000);
  if (const auto v = table.get("data")) workload.data = v->bytes({}, 1024_GiB);
  if (const auto v = table.get("object")) workload.object = v->bytes(Bytes{16}, 8_MiB);
  if (const auto v = table.get("prepare")) workload.prepare = v->text();
  if (const auto v = table.get("serve")) workload.serve = v->text();
  if (const auto v = table.get("request")) workload.request = v->text();
  if (const auto v = table.get("commit")) {
    const CommitMethod method = v->choice(kCommitMethodNames);
    workload.commit = method == CommitMethod::kFdatasync ? "" : kCommitMethodNames(method);
  }
}

void read_fields(TomlTable& table, Writer& writer) {
  if (const auto v = table.get("prepare")) writer.prepare = v->text();
  if (const auto v = table.get("command")) writer.command = v->text();
  if (const auto v = table.get("period")) writer.period = v->duration(0s, kLongestRun);
  if (const auto v = table.get("server")) writer.server = server_named(*v);
  if (const auto v = table.get("inside")) writer.inside = v->boolean();
  if (const auto v = table.get("once")) writer.once = v->boolean();
  if (const auto v = table.get("counts")) {
    writer.counts = one_of(*v, {"writes", "reads", "discards"});
    if (writer.counts == "writes") writer.counts.clear();
  }
  if (const auto v = table.get("zeros")) writer.zeros = v->boolean();
  if (const auto v = table.get("streams")) writer.streams = static_cast<int>(v->integer(1, 1024));
  if (const auto v = table.get("block")) writer.block = v->bytes(4_KiB, 64_MiB);
}

void read_fields(TomlTable& table, Arm& arm) {
  if (const auto v = table.get("flooded")) arm.flooded = v->boolean();
  if (const auto v = table.get("firmware"))
    arm.firmware = flash::kFirmwareNames(v->choice(flash::kFirmwareNames));
  if (const auto v = table.get("endless_buffer")) arm.endless_buffer = v->boolean();
  if (const auto v = table.get("policy")) arm.policy = one_of(*v, {"observe", "switch", "pace"});
  if (const auto v = table.get("hints")) arm.hints = v->boolean();
  if (const auto v = table.get("profiles")) arm.profiles = v->boolean();
  if (const auto v = table.get("scheduler"))
    arm.scheduler = one_of(*v, {"none", "mq-deadline", "kyber", "bfq"});
  if (const auto v = table.get("wbt_latency")) arm.wbt_latency = v->duration(1us, 10s);
  if (const auto v = table.get("kyber_latency")) arm.kyber_latency = v->duration(1us, 10s);
  if (const auto v = table.get("dirty_bytes")) arm.dirty_bytes = v->bytes(128_KiB, 1024_GiB);
  if (const auto v = table.get("io_max")) arm.io_max = v->number(0.01, 10);
  if (const auto v = table.get("io_cost")) arm.io_cost = v->number(0.01, 10);
}

void check_complete(const TomlValue& value, const Workload& workload) {
  const bool commands = !(workload.prepare + workload.serve + workload.request).empty();
  if (workload.server.empty() ? workload.request.empty() : commands) {
    value.fail("given either a 'server', or commands of your own with a 'request' among them");
  }
  if (kind_of(workload).only_writes && !workload.writes)
    value.fail("set to 'writes = true' for " + workload.server);
  if (workload.reads > 0 && !kind_of(workload).embedded())
    value.fail("without 'reads', which only sqlite and log make");
  if (!workload.commit.empty() && workload.server != "log")
    value.fail("without 'commit', which only a log has");
}

void check_complete(const TomlValue& value, const Writer& writer) {
  if (writer.command.empty() && !writer.inside) value.fail("given a 'command'");
  if (writer.inside && writer.server.empty()) value.fail("given the 'server' that it is inside");
  if (writer.once && writer.command.empty()) value.fail("given the 'command' to run once");
}

void check_complete(const TomlValue& value, const Arm& arm) {
  if (arm.kyber_latency > 0s && arm.scheduler != "kyber") {
    value.fail("set to 'scheduler = \"kyber\"' for its kyber_latency");
  }
}

template <typename Definition>
const Definition& definition_named(const TomlValue& value, const Catalogue<Definition>& catalogue) {
  const Definition* found = catalogue.find(value.text());
  if (found == nullptr) value.fail("one of " + catalogue.names());
  return *found;
}

// An entry starts from its `base`, or else from the earlier entry of its own name.
template <typename Definition>
void define_entry(const std::string& name, const TomlValue& value,
                  Catalogue<Definition>& catalogue) {
  const auto control = [](unsigned char c) { return std::iscntrl(c) != 0; };
  if (name.empty() || name.size() > 80 || std::ranges::any_of(name, control)) {
    throw TomlError(value.node.source(), "a name is 1 to 80 characters, on one line");
  }
  TomlTable table(value);
  const auto earlier = std::ranges::find(catalogue.known, name, &Definition::name);
  Definition definition = earlier == catalogue.known.end() ? Definition{} : *earlier;
  if (const auto base = table.get("base")) definition = definition_named(*base, catalogue);
  definition.name = name;
  read_fields(table, definition);
  table.reject_unknown_keys();
  check_complete(value, definition);
  (earlier == catalogue.known.end() ? catalogue.known.emplace_back() : *earlier) = definition;
}

// Returns the new names, unless the file makes a choice of its own.
template <typename Definition>
std::vector<std::string> read_catalogue(TomlTable& root, const std::string& kind,
                                        Catalogue<Definition>& catalogue) {
  std::vector<std::string> added;
  if (const auto definitions = root.get(kind)) {
    for (const auto& [name, value] : TomlTable(*definitions).entries()) {
      if (catalogue.find(name) == nullptr) added.push_back(name);
      define_entry(name, value, catalogue);
    }
  }
  const auto choice = root.get(kind + "s");
  if (!choice) return added;
  catalogue.chosen.clear();
  for (const TomlValue& item : choice->list()) {
    const std::string& name = definition_named(item, catalogue).name;
    if (std::ranges::count(catalogue.chosen, name) > 0) item.fail("listed once only");
    catalogue.chosen.push_back(name);
  }
  if (catalogue.chosen.empty()) choice->fail("a list of one name or more");
  return {};
}

void read_scenario(std::string_view text, const std::string& path, Scenario& scenario) {
  const toml::table root = parse_toml(text, path);
  TomlTable table(root);
  // Whoever defines a workload or a writer wants to run it. A new arm is one more to compare.
  if (auto added = read_catalogue(table, "workload", scenario.workloads); !added.empty()) {
    scenario.workloads.chosen = added;
  }
  if (auto added = read_catalogue(table, "writer", scenario.writers); !added.empty()) {
    scenario.writers.chosen = added;
  }
  for (const auto& name : read_catalogue(table, "arm", scenario.arms)) {
    scenario.arms.chosen.push_back(name);
  }

  Conditions& conditions = scenario.conditions;
  if (const auto v = table.get("seeds"))
    scenario.seeds = static_cast<int>(v->integer(1, kMostSeeds));
  if (const auto v = table.get("time")) conditions.time = v->duration(kShortestRun, kLongestRun);
  if (const auto v = table.get("lead")) conditions.lead = v->duration(0s, kLongestRun);
  if (const auto v = table.get("round")) conditions.round = v->bytes(8_MiB, 1024_GiB);
  if (const auto v = table.get("drive_rate"))
    conditions.drive_rate = v->bytes(1_MiB, 1024_GiB) / 1s;
  if (const auto v = table.get("memory")) conditions.memory = v->bytes(256_MiB, 256_GiB);
  if (const auto v = table.get("file_system")) {
    conditions.file_system = one_of(*v, {"ext4", "xfs"});
    if (conditions.file_system == "ext4") conditions.file_system.clear();
  }
  if (const auto v = table.get("drive")) {
    const auto beside = std::filesystem::path(path).parent_path() / v->text();
    conditions.drive = std::filesystem::is_regular_file(beside) ? beside.string() : v->text();
  }
  table.reject_unknown_keys();
}

}  // namespace

std::string built_in_scenario() {
  return fmt::format("{}{}", kBuiltInScenario, built_in_workloads());
}

Scenario parse_scenario(std::string_view text, const std::string& path) {
  Scenario scenario;
  read_scenario(built_in_scenario(), "/built-in/scenario", scenario);
  read_scenario(text, path, scenario);
  return scenario;
}

}  // namespace fastdrain::bench

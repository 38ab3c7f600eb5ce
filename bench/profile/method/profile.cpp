#include "bench/profile/method/profile.h"

#include "bench/profile/method/estimate.h"

namespace fastdrain::profile {
namespace {

using nlohmann::json;

Bytes size_in(const json& object, const char* key, Bytes least = {}) {
  return {std::llround(bounded(object, key, least.real(), 1e18))};
}

// Each is the value itself, once its type has been checked.
const json& object_at(const json& object, const char* key) {
  value_at<json::object_t>(object, key);
  return object.at(key);
}
const json& objects_at(const json& object, const char* key) {
  value_at<std::vector<json::object_t>>(object, key);
  return object.at(key);
}

json method_json(const Method& method) {
  json ranges = json::array();
  for (const auto& [first, last, step] : method.ranges)
    ranges.push_back({{"first", first.count}, {"last", last.count}, {"step", step.count}});
  return {{"ranges", ranges},
          {"test_bytes", method.test_size.count},
          {"points", method.points},
          {"exhaustive", method.exhaustive},
          {"least_repetitions", method.least_repetitions},
          {"most_repetitions", method.most_repetitions},
          {"confidence", method.confidence},
          {"tolerance", method.tolerance},
          {"fit_error", method.fit_error},
          {"seed", method.seed}};
}

Method method_of(const json& object) {
  Method method{.ranges = {},
                .test_size = size_in(object, "test_bytes", 1_MiB),
                .points = static_cast<int>(bounded(object, "points", 2, 1e6)),
                .exhaustive = value_at<bool>(object, "exhaustive"),
                .least_repetitions = static_cast<int>(bounded(object, "least_repetitions", 1, 1e6)),
                .most_repetitions = static_cast<int>(bounded(object, "most_repetitions", 1, 1e6)),
                .confidence = bounded(object, "confidence", 0, 1),
                .tolerance = bounded(object, "tolerance", 0, 1),
                .fit_error = bounded(object, "fit_error", 0, 1),
                .seed = static_cast<uint64_t>(bounded(object, "seed", 0, 1e15))};
  for (const json& range : objects_at(object, "ranges")) {
    method.ranges.push_back(
        {size_in(range, "first"), size_in(range, "last"), size_in(range, "step")});
    if (!method.ranges.back().possible())
      throw std::out_of_range("there is no range " + to_text(range));
  }
  return method;
}

json times_json(Bytes size, const Times& times) {
  json object{{"size", size.count}};
  for (const Pattern pattern : kPatterns) object[kPatternKeys.at(pattern)] = times.at(pattern);
  return object;
}

json estimates_json(const Estimate& estimate) {
  json rows = json::array();
  for (const auto& [size, times] : estimate.times) {
    json& row = rows.emplace_back(times_json(size, times));
    row["read_ratio"] = read_ratio(times);
    row["write_ratio"] = write_ratio(times);
    row["repetitions"] = estimate.points.contains(size) ? estimate.points.at(size).count : 0;
  }
  return rows;
}

}  // namespace

std::vector<Bytes> SizeRange::sizes() const {
  std::vector<Bytes> all;
  for (Bytes size = first; size < last; size += step) all.push_back(size);
  all.push_back(last);
  return all;
}

bool SizeRange::possible() const {
  const auto fits = [](Bytes size) {
    return size >= kBlock && size <= kLargestRequest && size.count % kBlock.count == 0;
  };
  return fits(first) && fits(last) && fits(step) && first <= last;
}

void to_json(json& object, const Node& node) {
  object = {{"host", node.host},
            {"directory", node.directory},
            {"device", node.device},
            {"number", node.number},
            {"model", node.model},
            {"identity", node.identity},
            {"capacity_bytes", node.capacity.count},
            {"file_bytes", node.file.count},
            {"features", node.features ? json(*node.features) : json()},
            {"surveyed", node.surveyed},
            {"failure", node.failure}};
}

void from_json(const json& object, Node& node) {
  const auto text = [&](const char* key) { return value_at<std::string>(object, key); };
  const bool surveyed = !object.at("features").is_null();
  node = {text("host"),
          text("directory"),
          text("device"),
          text("number"),
          text("model"),
          text("identity"),
          size_in(object, "capacity_bytes"),
          size_in(object, "file_bytes"),
          surveyed ? std::optional(object_at(object, "features").get<Features>()) : std::nullopt,
          std::llround(bounded(object, "surveyed", 0, 1e14)),
          text("failure")};
  // It goes into a line for io.cost.model as it is.
  if (node.number.find_first_not_of("0123456789:") != std::string::npos)
    throw std::out_of_range("a node's \"number\" is not MAJOR:MINOR");
}

json profile_json(const Profile& profile) {
  const Estimate estimate(profile);
  json nodes = profile.nodes;
  for (size_t i = 0; i < nodes.size(); ++i) nodes[i]["differs"] = estimate.differences[i];
  json samples = json::array();
  for (const auto& [node, size, times] : profile.samples)
    samples.emplace_back(times_json(size, times))["node"] = node;
  return {{"version", kFormatVersion},
          {"complete", profile.complete},
          {"seconds", profile.seconds},
          {"bytes_written", profile.written.count},
          {"method", method_json(profile.method)},
          {"nodes", nodes},
          {"samples", samples},
          {"features", estimate.features ? json(*estimate.features) : json()},
          {"sizes", estimates_json(estimate)}};
}

Profile load_profile(const std::string& path) {
  return read_profile(path, [](const json& stored) {
    Profile profile{.method = method_of(object_at(stored, "method")),
                    .nodes = objects_at(stored, "nodes").get<std::vector<Node>>(),
                    .complete = value_at<bool>(stored, "complete"),
                    .seconds = bounded(stored, "seconds", 0, 1e12),
                    .written = size_in(stored, "bytes_written")};
    for (const json& sample : objects_at(stored, "samples")) {
      const double node = bounded(sample, "node", 0, static_cast<double>(profile.nodes.size()) - 1);
      Times times{};
      for (const Pattern at : kPatterns)
        times.at(at) = bounded(sample, kPatternKeys.at(at), 1e-3, 1e12);
      profile.samples.push_back(
          {static_cast<size_t>(node), size_in(sample, "size", kBlock), times});
    }
    return profile;
  });
}

}  // namespace fastdrain::profile

// File accesses from strace's output. It follows descriptors, to know each call's file and offset.
#include "bench/trace/input/source.h"
#include "bench/trace/input/strace_output.h"

namespace fastdrain::trace {
namespace {

struct OpenFile {
  uint32_t target;
  Bytes position = kUnknownBytes;
  bool appends = false;
};

struct Descriptor {
  std::shared_ptr<OpenFile> file;
  bool closes_on_exec = false;
};
using Descriptors = std::map<int64_t, Descriptor>;

struct Thread {
  std::shared_ptr<Descriptors> descriptors;
  std::string unfinished;
  Duration began{};
};

bool is_one_of(std::string_view name, std::initializer_list<std::string_view> names) {
  return std::ranges::count(names, name) > 0;
}

bool forks(std::string_view name) { return is_one_of(name, {"clone", "clone3", "fork", "vfork"}); }

std::optional<Op> op_of_call(std::string_view name) {
  if (is_one_of(name, {"read", "readv", "pread", "pread64", "preadv", "preadv2"})) return Op::kRead;
  if (is_one_of(name, {"write", "writev", "pwrite", "pwrite64", "pwritev", "pwritev2"}))
    return Op::kWrite;
  return is_one_of(name, {"fsync", "fdatasync"}) ? std::optional(Op::kFlush) : std::nullopt;
}

// A call that reads one file and writes another. Each member is the index of an argument.
struct CopyCall {
  size_t in;
  size_t in_offset;
  size_t out;
  std::optional<size_t> out_offset;
};

std::optional<CopyCall> copy_call(std::string_view name) {
  if (is_one_of(name, {"copy_file_range", "splice"})) return CopyCall{0, 1, 2, 3};
  if (is_one_of(name, {"sendfile", "sendfile64"})) return CopyCall{1, 2, 0, std::nullopt};
  return std::nullopt;
}

// Data moves after these without a call for each request.
bool hides_requests(std::string_view call) {
  const auto has = [&](const char* word) { return call.find(word) != call.npos; };
  const std::string_view name = call_name(call);
  return is_one_of(name, {"io_submit", "io_uring_enter"}) ||
         (name.starts_with("mmap") && has("PROT_WRITE") && has("MAP_SHARED") &&
          !has("MAP_ANONYMOUS"));
}

bool follows_descriptors(std::string_view name) {
  return forks(name) || is_one_of(name, {"open", "openat", "openat2", "creat", "close", "dup",
                                         "dup2", "dup3", "fcntl", "fcntl64", "lseek", "execve",
                                         "fstat", "fstat64", "newfstatat", "statx"});
}

class StraceSource : public TextSource<StraceSource> {
 public:
  explicit StraceSource(const TextInput& input) : TextSource(input) {
    traits = {"strace", Level::kFile, false};
  }

  // On stderr, strace announces a new process in the middle of whatever line it is writing.
  bool parse(std::string_view text, Request& request) {
    const size_t remark = text.ends_with(" attached") ? text.rfind("strace: Process ") : text.npos;
    interrupted_ += text.substr(0, remark);
    if (remark != text.npos && interrupted_.size() < Lines::kLongest) return leave_out(kRemarks);
    const auto line = output_.remove_from(std::exchange(interrupted_, {}));
    return line ? parse_whole(*line, request) : leave_out(kOutput);
  }

  std::optional<Request> second;

 private:
  static constexpr const char* kRemarks = "Signals, exits and remarks";
  static constexpr const char* kOutput = "Lines of the program's own output";

  bool parse_whole(std::string_view text, Request& request) {
    const StraceLine line(text);
    in_summary_ |= line.body.starts_with("% time");
    if (in_summary_ || strip(text).empty()) return false;
    // A line of the program's may begin like a time.
    const bool is_call = !call_name(line.body).empty() || line.body.starts_with("<... ");
    if (is_call || line.body.starts_with("+++") || line.body.starts_with("---"))
      read_time(line.time);
    if (line.body.starts_with("+++")) threads_.erase(line.pid);
    for (const char* remark : {"+++", "---", "strace: ", "Process ", "[ Process", "|", ">", "*"}) {
      if (line.body.starts_with(remark)) return leave_out(kRemarks);
    }
    if (!is_call) return leave_out(any_call_ ? kOutput : "Title lines");
    any_call_ = true;
    Thread& thread = thread_of(line.pid);
    const auto whole = join(thread, line.body);
    return whole && parse_call(thread, *whole, request);
  }

  bool parse_call(const Thread& thread, std::string_view text, Request& request) {
    const auto copy = copy_call(call_name(text));
    const auto op = copy ? Op::kRead : op_of_call(call_name(text));
    if (!op) {
      if (follows_descriptors(call_name(text))) follow(thread, SystemCall(text));
      return leave_out(
          hides_requests(text)
              ? "Calls of AIO, io_uring or a shared, writable mmap, whose requests are "
                "not counted; 'fastdrain-trace record' sees them"
              : "Other system calls");
    }
    const SystemCall call(text);
    const auto result = leading_number(call.result);
    if (!result) return leave_out("Requests that failed");
    const auto request_to = [&](Op kind, size_t descriptor, std::optional<size_t> offset) {
      OpenFile& file = *file_of(thread, call.argument(descriptor));
      Request made{.time = thread.began,
                   .latency = call.latency,
                   .size = {*result},
                   .target = file.target,
                   .op = kind};
      if (made.moves_data())
        made.offset = advance(file, offset ? call.argument(*offset) : "", made);
      return made;
    };
    if (!copy) {
      const bool positioned = call.name.starts_with('p') && call.arguments.size() > 3;
      request = request_to(*op, 0, positioned ? std::optional<size_t>(3) : std::nullopt);
      return true;
    }
    request = request_to(Op::kRead, copy->in, copy->in_offset);
    // At the end of the file it reads nothing, as read() does, and has nothing to write.
    if (*result > 0) second = request_to(Op::kWrite, copy->out, copy->out_offset);
    return true;
  }

  void read_time(std::string_view text) {
    if (text.empty()) return;
    const bool clock = text.find(':') != text.npos;
    const auto time = clock ? clock_.read(text) : to_seconds_with_either_mark(text);
    if (!time) throw BadRow(cited(text) + " is not a time");
    // -ttt counts from 1970, and -r from the line before.
    now_ = clock || *time > 24h * 365 ? *time : std::min(now_ + *time, Duration(int64_t{1} << 62U));
    traits.timed = true;
  }

  // Returns the whole call once it has ended.
  std::optional<std::string> join(Thread& thread, std::string_view body) {
    if (body.starts_with("<... ")) {
      const size_t end = body.find('>');
      if (end == body.npos) throw BadRow("the line is cut short: " + cited(body));
      const std::string begun = std::exchange(thread.unfinished, {});
      if (!begun.empty()) return begun + std::string(body.substr(end + 1));
      // It began before the trace did, on a descriptor that is not known.
      thread.began = now_;
      const std::string_view name = body.substr(5, body.find(' ', 5) - 5);
      if (!op_of_call(name)) return std::nullopt;
      return fmt::format("{}(?, {}", name, body.substr(end + 1));
    }
    thread.began = now_;
    if (!body.ends_with("...>")) return std::string(body);
    thread.unfinished = body.substr(0, body.rfind('<'));
    if (body.ends_with("<detached ...>")) leave_out("Calls that never ended");
    return std::nullopt;
  }

  static std::shared_ptr<Descriptors> inherited(const Thread& parent, bool shared) {
    return shared ? parent.descriptors : std::make_shared<Descriptors>(*parent.descriptors);
  }

  // A child often speaks before its parent's clone() has returned. And on a terminal, the first
  // process has no number until there is a second.
  Thread& thread_of(int64_t pid) {
    Thread& thread = threads_[pid];
    if (thread.descriptors) return thread;
    for (const auto& [other, parent] : threads_) {
      if (!forks(call_name(parent.unfinished))) continue;
      thread.descriptors =
          inherited(parent, parent.unfinished.find("CLONE_FILES") != std::string::npos);
      return thread;
    }
    thread.descriptors = pid != 0 && threads_.contains(0) ? threads_[0].descriptors
                                                          : std::make_shared<Descriptors>();
    return thread;
  }

  std::shared_ptr<OpenFile> file_of(const Thread& thread, std::string_view argument) {
    const auto fd = leading_number(argument);
    std::shared_ptr<OpenFile>& file = (*thread.descriptors)[fd.value_or(-1)].file;
    if (file) return file;
    const std::string path = path_in(argument);
    const std::string name = path.starts_with('/') ? path
                             : fd                  ? fmt::format("<descriptor {}>", *fd)
                                                   : "<descriptor>";
    return file = std::make_shared<OpenFile>(OpenFile{input_.catalog.intern(name)});
  }

  // `given` is as in "512" or "[512]". With anything else, such as NULL, the file's position
  // counts.
  static Bytes advance(OpenFile& file, std::string_view given, const Request& request) {
    if (const auto offset = leading_number(given.substr(given.starts_with('[') ? 1 : 0)))
      return {*offset};
    if (file.appends && request.op == Op::kWrite) file.position = kUnknownBytes;
    const Bytes offset = file.position;
    if (offset >= Bytes{})
      file.position = std::min(offset + request.size, Bytes{int64_t{1} << 62U});
    return offset;
  }

  void open(const Thread& thread, const SystemCall& call, int64_t fd) {
    const bool at = call.name.starts_with("openat");
    std::string path = path_in(call.result);
    if (path.empty()) path = path_in(call.argument(at ? 1 : 0));
    if (at && !path.starts_with('/') && leading_number(call.argument(0))) {
      path = input_.catalog.targets[file_of(thread, call.argument(0))->target].name + "/" + path;
    }
    const OpenFile file{input_.catalog.intern(path.empty() ? "<descriptor>" : path), Bytes{},
                        call.mentions("O_APPEND")};
    (*thread.descriptors)[fd] = {std::make_shared<OpenFile>(file), call.mentions("O_CLOEXEC")};
  }

  void read_status(const Thread& thread, const SystemCall& call) {
    const bool by_descriptor = call.name.starts_with("fstat") || call.argument(1) == "\"\"";
    if (!by_descriptor || !call.mentions("S_IFREG")) return;
    for (const std::string_view text : call.arguments) {
      const size_t at = std::min(text.find("st_size="), text.find("stx_size="));
      const auto size =
          at != text.npos ? leading_number(text.substr(text.find('=', at) + 1)) : std::nullopt;
      // Files in /proc and /sys claim to be empty.
      if (size > 0) input_.catalog.saw_size(file_of(thread, call.argument(0))->target, {*size});
    }
  }

  void follow(const Thread& thread, const SystemCall& call) {
    const auto result = leading_number(call.result);
    if (!result) return;
    Descriptors& descriptors = *thread.descriptors;
    if (forks(call.name)) {
      if (!threads_.contains(*result))
        threads_[*result].descriptors = inherited(thread, call.mentions("CLONE_FILES"));
    } else if (call.name.starts_with("open") || call.name == "creat") {
      open(thread, call, *result);
    } else if (call.name == "close") {
      descriptors.erase(leading_number(call.argument(0)).value_or(-1));
    } else if (call.name.starts_with("dup") || call.mentions("F_DUPFD")) {
      descriptors[*result] = {file_of(thread, call.argument(0)), call.mentions("CLOEXEC")};
    } else if (call.name == "lseek") {
      file_of(thread, call.argument(0))->position = {*result};
    } else if (call.name == "execve") {
      std::erase_if(descriptors, [](const auto& entry) { return entry.second.closes_on_exec; });
    } else if (call.name.find("stat") != std::string_view::npos) {
      read_status(thread, call);
    }
  }

  std::map<int64_t, Thread> threads_;
  std::string interrupted_;
  MixedOutput output_;
  ClockReader clock_;
  Duration now_{};
  bool any_call_ = false;
  bool in_summary_ = false;
};

}  // namespace

std::unique_ptr<Source> open_strace(const TextInput& input) {
  for (const std::string_view text : input.lines.head()) {
    const std::string_view body = StraceLine(text).body;
    if (!call_name(body).empty() && body.find(" = ") != body.npos)
      return std::make_unique<StraceSource>(input);
  }
  return nullptr;
}

}  // namespace fastdrain::trace

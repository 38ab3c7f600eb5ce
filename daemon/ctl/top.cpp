#include "daemon/ctl/top.h"

#include <poll.h>
#include <sys/ioctl.h>
#include <termios.h>

#include <csignal>
#include <sstream>

#include "daemon/client/coverage.h"
#include "daemon/client/status_text.h"
#include "fastdrain/owned.h"

namespace fastdrain::ctl {
namespace {

volatile std::sig_atomic_t stop_requested = 0;

// The alternate screen, with no cursor, line wrap or echo. All come back afterwards.
class Screen {
 public:
  Screen() : has_keyboard_(tcgetattr(STDIN_FILENO, &saved_) == 0) {
    termios keys = saved_;
    keys.c_lflag &= ~(ICANON | ECHO);
    if (has_keyboard_) tcsetattr(STDIN_FILENO, TCSANOW, &keys);
    std::fputs("\x1b[?1049h\x1b[?25l\x1b[?7l", stdout);
  }
  Screen(const Screen&) = delete;
  Screen& operator=(const Screen&) = delete;
  ~Screen() {
    std::fputs("\x1b[?7h\x1b[?25h\x1b[?1049l", stdout);
    std::fflush(stdout);
    if (has_keyboard_) tcsetattr(STDIN_FILENO, TCSANOW, &saved_);
  }

  static void draw(const std::string& text) {
    winsize size{};
    const int rows =
        ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_row > 0 ? size.ws_row : 24;
    std::istringstream lines(text);
    std::string frame = "\x1b[H";
    std::string line;
    for (int row = 1; row < rows && std::getline(lines, line); ++row) frame += line + "\x1b[K\n";
    fmt::print("{}\x1b[J{}q quits", frame, lines.peek() == EOF ? "" : "(more below) ");
  }

  [[nodiscard]] int keyboard() const { return has_keyboard_ ? STDIN_FILENO : -1; }

 private:
  termios saved_{};
  bool has_keyboard_;
};

void wait_for_key(int keyboard, Duration time) {
  pollfd key{keyboard, POLLIN, 0};
  char pressed = 0;
  if (poll(&key, 1, static_cast<int>(time / 1ms)) > 0 &&
      (read(keyboard, &pressed, 1) != 1 || pressed == 'q')) {
    stop_requested = 1;
  }
}

// Busy drives first, for a screen that cannot hold them all.
nlohmann::json by_activity(nlohmann::json status) {
  auto& drives = status["drives"].get_ref<nlohmann::json::array_t&>();
  std::stable_partition(drives.begin(), drives.end(),
                        [](const auto& drive) { return drive["waiting"] != "nobody"; });
  return status;
}

}  // namespace

void run_top(const Client& client, const TopOptions& options) {
  for (const int signal : {SIGINT, SIGTERM, SIGHUP})
    std::signal(signal, [](int) { stop_requested = 1; });
  std::optional<Screen> screen;
  if (!options.as_json && isatty(STDOUT_FILENO) == 1) screen.emplace();

  for (int shown = 1; stop_requested == 0; ++shown) {
    nlohmann::json status = client.status(true);
    add_coverage(status, KernelFiles());
    if (screen) {
      Screen::draw(status_text(by_activity(status)));
    } else {
      fmt::print("{}\n", options.as_json ? status.dump() : status_text(status));
    }
    check(std::fflush(stdout), "cannot write");
    if (shown == options.count) break;
    wait_for_key(screen ? screen->keyboard() : -1, options.interval);
  }
}

}  // namespace fastdrain::ctl

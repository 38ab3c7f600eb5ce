#include <cstdio>
#include <stdexcept>
#include <vector>

#include "tests/probe/probe.h"

int main(int argc, char** argv) {
  using namespace fastdrain::probe;
  try {
    const std::vector<std::string> words(argv + 1, argv + argc);
    if (std::getenv("FASTDRAIN_GUEST") == nullptr) throw std::runtime_error("for the guest only");
    if (words.size() == 3 && words[0] == "abi") {
      exercise_module_abi(words[1], std::stoi(words[2]));
    } else if (words.size() == 4 && words[0] == "calls") {
      flood_with_calls(words[1], words[2], std::stoi(words[3]));
    } else if (words.size() == 2 && words[0] == "holds") {
      flood_with_holds(std::stoi(words[1]));
    } else if (words.size() >= 2 && words[0] == "crawl") {
      pace_at_lowest_rate({words.begin() + 1, words.end()});
    } else if (words.size() == 3 && words[0] == "mmap-copy") {
      copy_through_mapping(words[1], words[2]);
    } else {
      throw std::runtime_error(
          "usage: abi DEVICE ROUNDS | calls METHOD DRIVE COUNT | holds COUNT | crawl PATH... | "
          "mmap-copy FROM TO");
    }
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "probe: %s\n", error.what());
    return 1;
  }
}

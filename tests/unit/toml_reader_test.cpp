#include "fastdrain/toml_reader.h"

#include <gmock/gmock.h>

#include "fastdrain/names.h"

namespace fastdrain {
namespace {

// Empty if the text is read, and its key "speed", if any, is one of two words.
std::string toml_fault(const std::string& text) {
  try {
    const toml::table root = parse_toml(text, "f.toml");
    if (const auto value = TomlTable(root).get("speed"))
      std::ignore = value->choice(Names<int, 2>{{"slow", "fast"}});
    return {};
  } catch (const std::runtime_error& error) {
    return error.what();
  }
}

std::string dotted_key(int parts) {
  return fmt::format("{}", fmt::join(std::vector<std::string>(parts, "'a'"), " . "));
}

TEST(TomlReader, DepthAndSizeHaveLimits) {
  EXPECT_EQ(toml_fault("[" + dotted_key(32) + "]\n" + dotted_key(32) + " = 1.5"), "");
  const std::string deep = dotted_key(33);
  for (const std::string& line :
       {deep + " = 1", "[" + deep + "]", "[[" + deep + "]]", "x = {y = 1, " + deep + " = 1}",
        "x = " + std::string(33, '['), R"(x = {y = """a"""", z = '\', )" + deep + " = 1}"}) {
    EXPECT_THAT(toml_fault("# it's\n" + line), testing::ContainsRegex("^f.toml:2: .*limit of 32"));
  }
  EXPECT_THAT(toml_fault(std::string(kLargestToml.count + 1, '\n')),
              testing::HasSubstr("over the limit of 1 MiB"));
}

TEST(TomlReader, StringsCommentsAndNumbersAreNoNesting) {
  const std::string noise = std::string(40, '.') + std::string(40, '[');
  EXPECT_EQ(toml_fault(fmt::format("a = \"\\\"{0}\" # {0}\nb = {2}\n'{0}\n{2}\nc = ''\nd = [{1}]",
                                   noise, fmt::join(std::vector<std::string>(40, "0.5"), ","),
                                   std::string(3, '\''))),
            "");
}

TEST(TomlReader, AWrongChoiceGetsTheAdviceThatFits) {
  EXPECT_EQ(toml_fault("speed = 'FAST'"), "f.toml:1: speed must be slow or fast, in lower case");
  EXPECT_EQ(toml_fault("speed = 'quick'"), "f.toml:1: speed must be slow or fast");
  EXPECT_EQ(toml_fault("speed = 1"), "f.toml:1: speed must be slow or fast, in quotes");
}

}  // namespace
}  // namespace fastdrain

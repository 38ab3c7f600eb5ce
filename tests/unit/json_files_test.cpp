#include "fastdrain/json_files.h"

#include "bench/report/table.h"
#include "tests/unit/kernel_tree.h"

namespace fastdrain {
namespace {

using namespace std::string_literals;

std::string fault_of_version_in(const std::string& text) {
  try {
    return std::to_string(parse_json_text(text).at("version").get<int>());
  } catch (const nlohmann::json::exception& error) {
    return fault_in_words(error);
  }
}

TEST(JsonFiles, AreReadInEachEncoding) {
  for (const std::string& bytes :
       {"\"\u00e9\""s, "\xef\xbb\xbf\"\u00e9\""s, "\xff\xfe\"\0\xe9\0\"\0"s, "\"\0\xe9\0\"\0"s,
        "\xfe\xff\0\"\0\xe9\0\""s, "\0\"\0\xe9\0\""s}) {
    EXPECT_EQ(parse_json_text(bytes), "\u00e9");
  }
}

TEST(JsonFiles, FaultsAreToldInWordsAndQuoteNothing) {
  EXPECT_EQ(fault_of_version_in("{\n\u009b"), "line 2, column 1: this is not valid JSON");
  EXPECT_EQ(fault_of_version_in("{\"version\":"), "line 1, column 12: it ends too soon");
  EXPECT_EQ(fault_of_version_in("{}"), "it has no \"version\"");
  EXPECT_EQ(fault_of_version_in("{\"version\":\"1\"}"), "it has string in place of number");
  EXPECT_EQ(fault_of_version_in("{\"version\":1e999}"), "a number in it is too large");
  EXPECT_EQ(fault_of_version_in("[]"), "its values are not laid out as expected");
}

TEST_F(KernelTreeTest, AVersionBeyondAnyIntegerIsNewer) {
  put("/stored.json", R"({"version": 1e107})");
  EXPECT_THROW(load_versioned(files().path("/stored.json"), 1), NewerFormat);
}

TEST(JsonFiles, DepthHasALimitThatStringsDoNotCountTowards) {
  const auto nested = [](size_t depth) {
    return "{\"version\": 1, \"text\": \"\\\"" + std::string(99, '[') +
           "\\\\\",\n\"list\": " + std::string(depth - 1, '[') + std::string(depth - 1, ']') + "}";
  };
  EXPECT_EQ(fault_of_version_in(nested(kDeepestJson)), "1");
  const std::string fault = "line 2: it is nested beyond the limit of 64 levels";
  EXPECT_EQ(fault_of_version_in(nested(kDeepestJson + 1)), fault);
  std::string utf16;
  for (const char c : nested(kDeepestJson + 1)) utf16 += {c, '\0'};
  EXPECT_EQ(fault_of_version_in(utf16), fault);
}

TEST_F(KernelTreeTest, AStoredFileOfTheWrongSizeOrTypeSaysSo) {
  const auto load = [&] { load_versioned(files().path("/stored.json"), 1); };
  using testing::ThrowsMessage;
  put("/stored.json", R"({"version": "1"})");
  EXPECT_THAT(load, ThrowsMessage<JsonFault>("at \"version\" it has string in place of number"s));
  std::filesystem::resize_file(files().path("/stored.json"), kLargestJson + 1);
  EXPECT_THAT(load, ThrowsMessage<JsonFault>("it is over the limit of 256 MiB"s));
}

TEST(JsonFiles, ControlsAreEscapedAndOtherTextIsKept) {
  const std::string name = "\x1b\x7f\u009b\u011b\u00a9";
  EXPECT_EQ(to_text(name), "\"\\u001b\\u007f\\u009b\u011b\u00a9\"");
  EXPECT_EQ(parse_json_text(to_text(name)), name);
  EXPECT_EQ(bench::terminal_safe(name + "\x9b"), "   \u011b\u00a9 ");
}

}  // namespace
}  // namespace fastdrain

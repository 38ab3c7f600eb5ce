#include "fastdrain/hint_protocol.h"

#include "tests/unit/property.h"

namespace fastdrain::hint {
namespace {

constexpr Nguid kNguid{'F', 'D', 'R', 'N', 'C', 'T', 'R', 'L', 1, 2, 3, 4, 5, 6, 7, 8};
constexpr Status kStatus{64_MiB, 9_MiB, 8_MiB, 70_MiB, 100_MBps, 1_GiB, Eviction::kForeground,
                         true,   7};

std::string first_bytes(const Block& block, size_t count) {
  return {reinterpret_cast<const char*>(block.data()), count};
}

// The bytes as docs/developing/hint-protocol.md gives them. Firmware relies on these.
TEST(HintProtocol, WireFormatIsAsDocumented) {
  using std::string_literals::operator""s;
  const Tag tag{TagKind::kBurstAnnounced, Reason::kSync, Urgency::kForeground, 0x0102};
  EXPECT_EQ(first_bytes(encode(tag), 24), "FDRN-TAG\1\0\0\0\1\3\1\0\2\1\0\0\0\0\0\0"s);
  EXPECT_EQ(first_bytes(encode(Signature{kNguid, 1, 5}), 40),
            "FDRNSIGN\1\0\0\0\1\0\0\0FDRNCTRL\1\2\3\4\5\6\7\10\5\0\0\0\0\0\0\0"s);
  const Block status = encode(kStatus);
  EXPECT_EQ(first_bytes(status, 16), "FDRNSTAT\1\0\0\0\2\1\0\0"s);
  size_t offset = 8;
  for (const uint64_t field :
       {64U << 20U, 9U << 20U, 8U << 20U, 70U << 20U, 100'000'000U, 1U << 30U, 7U}) {
    EXPECT_EQ(wire::get(status, offset += 8, 8), field);
  }
  EXPECT_EQ(decode_tag(encode(tag)), tag);
  EXPECT_EQ(decode_status(status), kStatus);
}

TEST(HintProtocol, AcceptsLaterMinorVersionsButNotMajorOnes) {
  Block block = encode(kStatus);
  block[10] = block[100] = std::byte{9};
  EXPECT_EQ(decode_status(block), kStatus);
  block[8] = std::byte{2};
  EXPECT_EQ(decode_status(block), std::nullopt);
}

TEST(HintProtocol, OnlyALiveSignatureWithTheRightIdentityIsProof) {
  const auto signature = [](const Nguid& nguid, uint64_t sequence) {
    return encode(Signature{nguid, 1, sequence});
  };
  Nguid other = kNguid;
  other.back() = 0;
  const Nguid ordinary{1, 2, 3};
  EXPECT_TRUE(proves_control_namespace(kNguid, signature(kNguid, 1), signature(kNguid, 2)));
  EXPECT_FALSE(proves_control_namespace(kNguid, signature(kNguid, 1), signature(kNguid, 1)));
  EXPECT_FALSE(proves_control_namespace(other, signature(kNguid, 1), signature(kNguid, 2)));
  EXPECT_FALSE(proves_control_namespace(ordinary, signature(ordinary, 1), signature(ordinary, 2)));
  EXPECT_FALSE(proves_control_namespace(kNguid, Block{}, Block{}));
}

TEST(HintProtocol, DamagedStatusIsRejectedOrSane) {
  expect_property([](const std::vector<std::pair<uint8_t, uint8_t>>& damage) {
    Block block = encode(kStatus);
    for (size_t i = 0; i < std::min<size_t>(damage.size(), 3); ++i) {
      block.at(damage[i].first % 72) = std::byte{damage[i].second};
    }
    const Status status = decode_status(block).value_or(kStatus);
    RC_ASSERT(status.queued.count >= 0 && status.queued <= status.fill);
    RC_ASSERT(status.fill <= status.capacity && status.drain_rate.value > 0);
  });
}

}  // namespace
}  // namespace fastdrain::hint

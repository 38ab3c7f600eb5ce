#include <random>

#include "bench/trace/analysis/cache.h"
#include "bench/trace/analysis/cache_policies.h"
#include "tests/unit/trace_files.h"

namespace fastdrain::trace {
namespace {

// Lists that are searched from end to end, the oldest first.
struct NaiveCache {
  struct Item {
    ObjectId object;
    double rank = 0;
    int count = 0;
  };
  using List = std::vector<Item>;

  [[nodiscard]] Bytes filled(const List& list) const {
    Bytes sum;
    for (const Item& item : list) sum += sizes[item.object];
    return sum;
  }

  static std::optional<Item> take(List& list, ObjectId object) {
    const auto found = std::ranges::find(list, object, &Item::object);
    if (found == list.end()) return std::nullopt;
    const Item item = *found;
    list.erase(found);
    return item;
  }

  // `rank` gets the accesses since the object came in.
  bool ranked(ObjectId object, const std::function<double(int)>& rank) {
    if (sizes[object] > capacity) return false;
    const auto old = take(main, object);
    while (filled(main) + sizes[object] > capacity) {
      const auto victim = std::ranges::min_element(main, {}, &Item::rank);
      evicted_rank = victim->rank;
      main.erase(victim);
    }
    const int count = old ? old->count + 1 : 1;
    main.push_back({object, rank(count), count});
    return old.has_value();
  }

  bool s3_fifo(ObjectId object) {
    for (List* list : {&small, &main}) {
      const auto found = std::ranges::find(*list, object, &Item::object);
      if (found == list->end()) continue;
      found->count = std::min(found->count + 1, 3);
      return true;
    }
    if (sizes[object] > capacity) return false;
    while (filled(small) + filled(main) + sizes[object] > capacity) {
      const bool from_small = main.empty() || (!small.empty() && filled(small) >= capacity / 10);
      List& list = from_small ? small : main;
      const Item item = list.front();
      list.erase(list.begin());
      if (from_small) (item.count > 1 ? main : ghost).push_back({item.object});
      if (!from_small && item.count > 0) main.push_back({item.object, 0, item.count - 1});
      while (filled(ghost) > capacity - capacity / 10) ghost.erase(ghost.begin());
    }
    (take(ghost, object) ? main : small).push_back({object});
    return false;
  }

  std::vector<Bytes> sizes;
  Bytes capacity;
  double evicted_rank = 0;
  List main{};
  List small{};
  List ghost{};
};

TEST(CachePolicies, MatchNaiveOnesOnRandomTraces) {
  std::mt19937 random(6);
  for (int round = 0; round < 30; ++round) {
    std::vector<Bytes> sizes(40);
    std::vector<double> weights(sizes.size());
    for (size_t i = 0; i < sizes.size(); ++i) {
      sizes[i] = Bytes::of(1 + random() % (round % 2 == 0 ? 60 : 3));
      weights[i] = 1 / sizes[i].real();
    }
    const Bytes capacity = Bytes::of(1 + random() % (round % 2 == 0 ? 400 : 50));
    std::vector naive(5, NaiveCache{sizes, capacity});
    LruStack lru(sizes, capacity);
    Lfu lfu(sizes, capacity);
    RankedCache lru_plus(sizes, capacity, RankedCache::kRecency, weights);
    RankedCache lfu_plus(sizes, capacity, RankedCache::kFrequency, weights);
    S3Fifo s3_fifo(sizes, capacity);
    for (int i = 0; i < 600; ++i) {
      const ObjectId object = std::min(random() % 40, random() % 40);
      const double weight = weights[object];
      ASSERT_EQ(lru.access(object).value_or(1_GiB) <= capacity,
                naive[0].ranked(object, [](int) { return 0; }));
      ASSERT_EQ(lfu.access(object), naive[1].ranked(object, [](int count) { return count; }));
      ASSERT_EQ(lru_plus.access(object),
                naive[2].ranked(object, [&](int) { return naive[2].evicted_rank + weight; }));
      ASSERT_EQ(lfu_plus.access(object),
                naive[3].ranked(object, [&](int count) { return count * weight; }));
      ASSERT_EQ(s3_fifo.access(object), naive[4].s3_fifo(object));
    }
  }
}

TEST_F(TraceTest, ARequestHitsOnlyIfAllItsBlocksDo) {
  Reader reader({file("op,offset,size\nw,0,4096\nr,3072,4096\nr,0,512\nr,4096,512\n")});
  const auto result = simulate_caches(reader, {.sizes = {8_KiB, 4_KiB}});
  // The first read finds 1024 bytes of block 0. With room for one block, nothing else hits.
  EXPECT_EQ(result["policies"]["lru"],
            nlohmann::json({{{"size", 4096}, {"hit_ratio", 0}, {"byte_hit_ratio", 0.2}},
                            {{"size", 8192}, {"hit_ratio", 2.0 / 3}, {"byte_hit_ratio", 0.4}}}));
  EXPECT_EQ(result["ideal"]["hit_ratio"], 2.0 / 3);
  EXPECT_TRUE(result["policies"]["lru+"].is_null());
}

TEST_F(TraceTest, RunsOfBlocksScoreAsTheBlocksDoOneByOne) {
  std::mt19937 random(25);
  std::string text = "op,offset,size (bytes)\n";
  NaiveCache naive{std::vector(300, 4_KiB), 256_KiB};
  double hits = 0;
  double bytes = 0;
  for (int i = 0; i < 300; ++i) {
    const int64_t begin = 512 * (random() % 2000);
    const int64_t end = begin + 512 * (1 + random() % 200);
    text += fmt::format("r,{},{}\n", begin, end - begin);
    for (int64_t at = begin, next = 0; at < end; at = next) {
      next = std::min(end, (at / 4096 + 1) * 4096);
      bytes += static_cast<double>(next - at);
      hits += naive.s3_fifo(at / 4096) ? static_cast<double>(next - at) : 0;
    }
  }
  Reader reader({file(text)});
  const auto result = simulate_caches(reader, {{CachePolicy::kS3Fifo}, {256_KiB}});
  EXPECT_DOUBLE_EQ(result["policies"]["s3-fifo"][0]["byte_hit_ratio"], hits / bytes);
}

TEST(CachePolicies, LfuKeepsItsOrderAmongObjectsThatAreUsedOften) {
  std::mt19937 random(25);
  const std::vector sizes(12, Bytes{1});
  NaiveCache naive{sizes, Bytes{4}};
  Lfu lfu(sizes, Bytes{4});
  for (int run = 0; run < 200; ++run) {
    const ObjectId object = random() % sizes.size();
    for (auto uses = 1 + random() % (20 + 10 * run); uses > 0; --uses)
      ASSERT_EQ(lfu.access(object), naive.ranked(object, [](int count) { return count; }));
  }
}

TEST_F(TraceTest, ThePapersPoliciesKeepSmallFilesAndPopularTypes) {
  // c needs room. LRU gives up a, the oldest; the others b, which is larger, or never read.
  for (const char* second : {"r,b.jpg,20", "w,b.tmp,10"}) {
    Reader reader(
        {file(fmt::format("op,path,size\nw,a.jpg,10\n{}\nw,c.jpg,25\nr,a.jpg,10\n", second))});
    const auto result = simulate_caches(reader, {.sizes = {Bytes{35}}});
    for (const char* policy : {"lru", "lfu"})
      EXPECT_EQ(result["policies"][policy][0]["hit_ratio"], 0);
    for (const char* policy : {"lru+", "lfu+"})
      EXPECT_EQ(result["policies"][policy][0]["hit_ratio"], result["ideal"]["hit_ratio"]);
    EXPECT_GT(result["ideal"]["hit_ratio"], 0);
  }
}

}  // namespace
}  // namespace fastdrain::trace

// Property tests with a fixed seed, so that a failure repeats.
#pragma once

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <cstdlib>

namespace fastdrain {

// RC_PARAMS in the environment chooses another seed.
template <typename Property>
void expect_property(Property property) {
  setenv("RC_PARAMS", "seed=20261221", 0);
  EXPECT_TRUE(rc::check(property));
}

}  // namespace fastdrain

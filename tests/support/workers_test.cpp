// Workers and their checkpoints.
#include "support/workers.hpp"

#include <gtest/gtest.h>

#include "support/checkpoint.hpp"
#include "support/files.hpp"
#include "testing/files.hpp"

namespace hedgerow::core {
namespace {

namespace fs = std::filesystem;

TEST(Workers, MapKeepsTheOrderAndMayBeNested) {
  Workers workers({.threads = 2});
  const auto rows =
      workers.map(50, [&](int i) { return workers.map(3, [&](int j) { return 10 * i + j; }); });
  for (int i = 0; i < 50; ++i) EXPECT_EQ(rows[i], (std::vector{10 * i, 10 * i + 1, 10 * i + 2}));
}

TEST(Workers, PassesOnTheFirstFailure) {
  Workers workers({.threads = 2});
  try {
    workers.for_each(1000, [](int i) {
      if (i >= 500) throw Error(std::to_string(i));
    });
    ADD_FAILURE() << "nothing was thrown";
  } catch (const Error& error) {
    EXPECT_STREQ(error.what(), "500");
  }
}

class CheckpointTest : public testing::Test {
 protected:
  std::shared_ptr<Checkpoint> open(const JobIdentity& identity) {
    return std::make_shared<Checkpoint>(folder, identity,
                                        [this](const std::string& text) { warnings += text; });
  }
  std::string refusal(const JobIdentity& identity) {
    try {
      open(identity);
    } catch (const InputError& error) {
      return error.what();
    }
    return "accepted";
  }
  fs::path only_part() const {
    for (const auto& entry : fs::directory_iterator(folder)) {
      if (entry.path().stem() != "manifest") return entry.path();
    }
    return {};
  }

  const fs::path folder = test::scratch_folder() / "steps";
  const JobIdentity job{"0.1.0+sample", "0badcafe", "--trees 3"};
  std::string warnings;
};

TEST_F(CheckpointTest, AStepIsComputedOnce) {
  int computed = 0;
  for (int run = 0; run < 2; ++run) {
    Workers workers({.store = open(job)});
    EXPECT_EQ(workers.remember("a/b", [&] { return std::vector{++computed}; }), std::vector{1});
  }
  EXPECT_EQ(computed, 1);
  EXPECT_FALSE(open(job)->load("a-b"));
}

TEST_F(CheckpointTest, NothingIsKeptAfterAnEarlyStop) {
  Workers workers({.interrupted = [] { return true; }, .store = open(job)});
  workers.remember("step", [&] { return workers.should_stop() ? 1 : 2; });
  EXPECT_FALSE(open(job)->load("step"));
}

TEST_F(CheckpointTest, AnyDamagedByteOrCutIsNoticed) {
  const auto checkpoint = open(job);
  checkpoint->save("step", "payload");
  const fs::path part = only_part();
  const std::string whole = read_file(part);
  for (std::size_t i = 0; i < whole.size(); ++i) {
    std::string flipped = whole;
    flipped[i] ^= 2;
    for (const std::string& damaged : {flipped, whole.substr(0, i)}) {
      write_file(part, damaged);
      EXPECT_FALSE(checkpoint->load("step")) << "byte " << i;
    }
  }
  EXPECT_NE(warnings.find("damaged"), std::string::npos);
  write_file(part, whole);
  EXPECT_EQ(checkpoint->load("step"), "payload");
}

TEST_F(CheckpointTest, RefusesAnotherJob) {
  open(job)->save("step", "payload");
  EXPECT_NE(refusal({job.build, "other", job.options}).find("another model"), std::string::npos);
  EXPECT_NE(refusal({job.build, job.model, ""}).find("--trees 3"), std::string::npos);
  EXPECT_EQ(open(job)->load("step"), "payload");

  // Without a manifest to refuse it by, the part is still not taken for another job's.
  write_file(folder / "manifest.checkpoint", "torn");
  EXPECT_FALSE(open({job.build, "other", job.options})->load("step"));
}

TEST_F(CheckpointTest, RemovesOnlyItsOwnUnfinishedFiles) {
  open(job);
  write_file(folder / "step-0.checkpoint.12-3.part", "torn");
  write_file(folder / "download.part", "the user's");
  open(job);
  EXPECT_EQ(only_part().filename(), "download.part");
  EXPECT_FALSE(fs::exists(folder / "step-0.checkpoint.12-3.part"));
}

TEST_F(CheckpointTest, VersionOneIsResumedByItsBuildAndRedoneByAnother) {
  fs::copy(test::source_file("tests/support/checkpoint_v1"), folder);
  EXPECT_EQ(open(job)->load("trees/0"), "the bytes of a step\n");
  EXPECT_EQ(warnings, "");
  EXPECT_FALSE(open({this_build(), "any", job.options})->load("trees/0"));
  EXPECT_NE(warnings.find("another build"), std::string::npos);
}

TEST_F(CheckpointTest, RefusesALaterFormat) {
  fs::create_directories(folder);
  const std::string head = "hedgerow checkpoint 2\n";
  write_file(folder / "manifest.checkpoint", head + checksum(head + "body") + "\nbody");
  EXPECT_NE(refusal(job).find("format 2"), std::string::npos);
}

}  // namespace
}  // namespace hedgerow::core

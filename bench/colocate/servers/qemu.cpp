// QEMU's block layer on a qcow2 image, as qemu-nbd serves it. A request is what a guest's commit
// comes to: a write and a flush, which QEMU hands to any of its worker threads.
#include <libnbd.h>

#include "bench/colocate/servers/kinds.h"

namespace fastdrain::bench {
namespace {

class NbdSession : public Connection {
 public:
  NbdSession(const std::string& socket, uint64_t blocks, Bytes size)
      : nbd_(nbd_create()), blocks_(blocks), block_(size.u64(), 'v') {
    check_nbd(nbd_ ? nbd_connect_unix(nbd_.get(), socket.c_str()) : -1);
  }

  void request(uint64_t /*number*/, uint64_t key) override {
    check_nbd(
        nbd_pwrite(nbd_.get(), block_.data(), block_.size(), key % blocks_ * block_.size(), 0));
    check_nbd(nbd_flush(nbd_.get(), 0));
  }

 private:
  static void check_nbd(int result) {
    if (result < 0) throw std::runtime_error(std::string("qemu-nbd: ") + nbd_get_error());
  }

  Owned<nbd_handle, nbd_close> nbd_;
  uint64_t blocks_;
  std::string block_;
};

class QemuNbd : public Application {
 public:
  using Application::Application;

  void create_data() override {
    run_command(surroundings({"qemu-img", "create", "-f", "qcow2", "disk.qcow2",
                              std::to_string(objects() * workload_.object.u64())}),
                "qemu-img");
    write_each_object();
  }

  [[nodiscard]] std::unique_ptr<Connection> connect() const override {
    return std::make_unique<NbdSession>(socket(), objects(), workload_.object);
  }

 private:
  [[nodiscard]] std::string socket() const { return home_.run / "nbd.sock"; }

  Command configure() override {
    return surroundings({"qemu-nbd", "--socket=" + socket(), "--persistent", "--shared=0",
                         "--format=qcow2", "disk.qcow2"});
  }
};

}  // namespace

std::unique_ptr<Application> create_qemu_nbd(const Workload& workload, const Home& home) {
  return std::make_unique<QemuNbd>(workload, home);
}

}  // namespace fastdrain::bench

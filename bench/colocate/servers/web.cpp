// Apache and nginx, serving files and taking uploads by PUT. Both keep an access log beside the
// data, as Debian sets them up. Neither syncs an upload.
#include <sys/stat.h>

#include <random>

#include "bench/colocate/interruption.h"
#include "bench/colocate/servers/http.h"
#include "bench/colocate/servers/kinds.h"
#include "fastdrain/files.h"

namespace fastdrain::bench {
namespace {

constexpr uint64_t kFilesPerFolder = 256;

std::string stored_name(uint64_t index) {
  return fmt::format("{}/{}", index / kFilesPerFolder, index);
}

// Random, so that no file system can compress it.
std::string random_content(Bytes size) {
  std::string content(size.u64(), '\0');
  std::ranges::generate(content, std::minstd_rand());
  return content;
}

class WebServer : public Application {
 public:
  using Application::Application;

  void create_data() override {
    make_server_directory(home_.data / "www");
    tidy();
    if (workload_.writes) return;
    // On a server that has been running, a read seldom has to update the access time.
    const std::array<timespec, 2> times{{{time(nullptr) + 24h / 1s, 0}, {0, UTIME_OMIT}}};
    for (uint64_t index = 0; index < objects(); ++index) {
      Interruption::throw_if_requested();
      const auto path = home_.data / "www" / stored_name(index);
      if (index % kFilesPerFolder == 0) make_server_directory(path.parent_path());
      const OwnedFd file = OwnedFd::open(path, O_WRONLY | O_CREAT | O_EXCL);
      write_all(file.get(), content_, "cannot write " + path.string());
      check(fchmod(file.get(), 0644), path);
      check(futimens(file.get(), times.data()), path);
    }
  }

  [[nodiscard]] std::unique_ptr<Connection> connect() const override {
    return std::make_unique<Visitor>(*this);
  }

 protected:
  // Paths in the config are relative to the data, or lead there by a link, so that no character
  // in the user's directory can upset the server's parser.
  std::string write_config(const std::string& text) const {
    const auto link = home_.run / "data";
    if (!std::filesystem::is_symlink(link)) std::filesystem::create_symlink(home_.data, link);
    std::string path = home_.run / "server.conf";
    std::filesystem::remove(path);
    const OwnedFd file = OwnedFd::open(path, O_WRONLY | O_CREAT | O_EXCL);
    write_all(file.get(), text, path);
    check(fchmod(file.get(), 0644), path);
    return path;
  }

  uint16_t port_ = 0;
  // Other users of the machine can reach the port, but cannot guess where to upload.
  const std::string inbox_ =
      fmt::format("in-{:x}{:x}", std::random_device()(), std::random_device()());

 private:
  class Visitor : public Connection {
   public:
    explicit Visitor(const WebServer& server) : server_(server), client_(server.port_) {}

    void request(uint64_t number, uint64_t key) override {
      if (server_.workload_.writes) {
        client_.send("PUT", fmt::format("/{}/{}", server_.inbox_, number), server_.content_);
      } else if (client_.send("GET", "/" + stored_name(key % server_.objects())) !=
                 server_.content_.size()) {
        throw std::runtime_error("the answer has the wrong size");
      }
    }

   private:
    const WebServer& server_;
    HttpClient client_;
  };

  void tidy() override {
    std::filesystem::remove_all(home_.data / "www" / inbox_);
    std::filesystem::remove(home_.data / "access.log");
    make_server_directory(home_.data / "www" / inbox_);
  }

  const std::string content_ = random_content(workload_.object);
};

class Apache : public WebServer {
 public:
  using WebServer::WebServer;

 private:
  Command configure() override {
    port_ = free_port();
    const std::string config = write_config(fmt::format(R"(
      LoadModule mpm_event_module {0}/mod_mpm_event.so
      LoadModule authz_core_module {0}/mod_authz_core.so
      LoadModule dav_module {0}/mod_dav.so
      LoadModule dav_fs_module {0}/mod_dav_fs.so
      ServerName localhost
      Listen 127.0.0.1:{1}
      DefaultRuntimeDir .
      PidFile server.pid
      DavLockDB dav.lock
      ErrorLog error.log
      CustomLog data/access.log "%h %l %u %t \"%r\" %>s %b"
      DocumentRoot data/www
      <Location /{2}>
        Dav On
      </Location>
    )",
                                                        kApacheModules, port_, inbox_));
    return surroundings({"apache2", "-DFOREGROUND", "-d", home_.run, "-f", config});
  }
};

class Nginx : public WebServer {
 public:
  using WebServer::WebServer;

 private:
  Command configure() override {
    port_ = free_port();
    const std::string config = write_config(fmt::format(R"(
      daemon off;
      worker_processes auto;
      pid server.pid;
      events {{}}
      http {{
        sendfile on;
        access_log data/access.log;
        client_max_body_size 0;
        client_body_temp_path data/incoming;
        proxy_temp_path unused; fastcgi_temp_path unused;
        uwsgi_temp_path unused; scgi_temp_path unused;
        server {{
          listen 127.0.0.1:{};
          root data/www;
          location /{}/ {{ dav_methods PUT; }}
        }}
      }}
    )",
                                                        port_, inbox_));
    return surroundings({"nginx", "-e", "stderr", "-p", home_.run, "-c", config});
  }
};

}  // namespace

std::unique_ptr<Application> create_apache(const Workload& workload, const Home& home) {
  return std::make_unique<Apache>(workload, home);
}

std::unique_ptr<Application> create_nginx(const Workload& workload, const Home& home) {
  return std::make_unique<Nginx>(workload, home);
}

}  // namespace fastdrain::bench

// Apache and nginx, serving files and taking uploads by PUT. Both keep an access log beside the
// data, as Debian sets them up. Neither syncs an upload.
#include <sys/stat.h>

#include <random>

#include "bench/colocate/workloads/http.h"
#include "bench/process/interruption.h"
#include "fastdrain/files.h"

namespace fastdrain::bench {
namespace {

constexpr const char* kApacheModules = "/usr/lib/apache2/modules";
constexpr uint64_t kFilesPerFolder = 256;

std::string stored_name(uint64_t index) {
  return fmt::format("{}/{}", index / kFilesPerFolder, index);
}

OwnedFd write_for_server(const std::string& path, std::string_view text) {
  OwnedFd file = OwnedFd::open(path, O_WRONLY | O_CREAT | O_EXCL);
  write_all(file.get(), text, "cannot write " + path);
  check(fchmod(file.get(), 0644), path);
  return file;
}

class WebServer : public HttpServer {
 public:
  using HttpServer::HttpServer;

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
      check(futimens(write_for_server(path, content_).get(), times.data()), path);
    }
  }

 protected:
  // Paths in the config are relative to the data, or lead there by a link, so that no character
  // in the user's directory can upset the server's parser.
  std::string write_config(const std::string& text) const {
    const auto link = home_.run / "data";
    if (!std::filesystem::is_symlink(link)) std::filesystem::create_symlink(home_.data, link);
    std::string path = home_.run / "server.conf";
    std::filesystem::remove(path);
    write_for_server(path, text);
    return path;
  }

  // Other users of the machine can reach the port, but cannot guess where to upload.
  const std::string inbox_ =
      fmt::format("in-{:x}{:x}", std::random_device()(), std::random_device()());

 private:
  void request(HttpClient& client, uint64_t number, uint64_t key) const override {
    if (workload_.writes) {
      client.send("PUT", fmt::format("/{}/{}", inbox_, number), content_);
    } else if (client.send("GET", "/" + stored_name(key % objects())) != content_.size()) {
      throw std::runtime_error("the answer has the wrong size");
    }
  }

  void tidy() override {
    std::filesystem::remove_all(home_.data / "www" / inbox_);
    std::filesystem::remove(home_.data / "access.log");
    make_server_directory(home_.data / "www" / inbox_);
  }

  const std::string content_ = random_object();
};

class Apache : public WebServer {
 public:
  using WebServer::WebServer;

 private:
  Command listen_on(uint16_t port) override {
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
                                                        kApacheModules, port, inbox_));
    return surroundings({"apache2", "-DFOREGROUND", "-d", home_.run, "-f", config});
  }
};

class Nginx : public WebServer {
 public:
  using WebServer::WebServer;

 private:
  Command listen_on(uint16_t port) override {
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
                                                        port, inbox_));
    return surroundings({"nginx", "-e", "stderr", "-p", home_.run, "-c", config});
  }
};

}  // namespace

WorkloadKind apache_kind() { return {"apache", create<Apache>, false, "apache2", "apache2-bin"}; }
WorkloadKind nginx_kind() { return {"nginx", create<Nginx>, false, "nginx", "nginx"}; }

}  // namespace fastdrain::bench

// The applications that create_application() chooses from.
#pragma once

#include "bench/colocate/servers/application.h"

namespace fastdrain::bench {

inline constexpr const char* kApacheModules = "/usr/lib/apache2/modules";

std::unique_ptr<Application> create_apache(const Workload& workload, const Home& home);
std::unique_ptr<Application> create_nginx(const Workload& workload, const Home& home);
std::unique_ptr<Application> create_etcd(const Workload& workload, const Home& home);
std::unique_ptr<Application> create_mariadb(const Workload& workload, const Home& home);
std::unique_ptr<Application> create_postgresql(const Workload& workload, const Home& home);
std::unique_ptr<Application> create_redis(const Workload& workload, const Home& home);
std::unique_ptr<Application> create_db_bench(const Workload& workload, const Home& home);
std::unique_ptr<Application> create_qemu_nbd(const Workload& workload, const Home& home);
std::unique_ptr<Application> create_commands(const Workload& workload, const Home& home);

// The newest version that Debian's packages have installed, or else the bare name.
std::string postgresql_program(const std::string& name);

}  // namespace fastdrain::bench

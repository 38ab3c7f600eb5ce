// The applications that create_application() chooses from.
#pragma once

#include "bench/colocate/workloads/application.h"

namespace fastdrain::bench {

template <typename Kind>
std::unique_ptr<Application> create(const Workload& workload, const Home& home) {
  return std::make_unique<Kind>(workload, home);
}

WorkloadKind apache_kind();
WorkloadKind nginx_kind();
WorkloadKind mariadb_kind();
WorkloadKind postgresql_kind();
WorkloadKind etcd_kind();
WorkloadKind redis_kind();
WorkloadKind rocksdb_kind();
WorkloadKind qemu_nbd_kind();
WorkloadKind sqlite_kind();
WorkloadKind log_kind();
WorkloadKind commands_kind();

}  // namespace fastdrain::bench

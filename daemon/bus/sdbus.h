// Every difference between sdbus-c++ 1 and 2. The second gives each kind of name a type, and takes
// an interface's members as a table.
#pragma once

#include <sdbus-c++/sdbus-c++.h>

#if __has_include(<sdbus-c++/VTableItems.h>)
#define FASTDRAIN_SDBUS_2
#endif

namespace fastdrain::bus {

#ifdef FASTDRAIN_SDBUS_2
using ErrorName = sdbus::Error::Name;
using ServiceName = sdbus::ServiceName;
using InterfaceName = sdbus::InterfaceName;
using PropertyName = sdbus::PropertyName;
using Failure = std::optional<sdbus::Error>;  // of an asynchronous call

inline std::string sender_of_call(const sdbus::IObject& object) {
  return object.getCurrentlyProcessedMessage().getSender();
}
inline bool process_one(sdbus::IConnection& connection) { return connection.processPendingEvent(); }
#else
using ErrorName = std::string;
using ServiceName = std::string;
using InterfaceName = std::string;
using PropertyName = std::string;
using Failure = const sdbus::Error*;

inline std::string sender_of_call(const sdbus::IObject& object) {
  return object.getCurrentlyProcessedMessage()->getSender();
}
inline bool process_one(sdbus::IConnection& connection) {
  return connection.processPendingRequest();
}
#endif

inline sdbus::Error error_named(const char* name, const std::string& message) {
  return sdbus::Error{ErrorName(name), message};
}

inline std::unique_ptr<sdbus::IProxy> proxy_for(sdbus::IConnection& connection, const char* service,
                                                const std::string& path) {
  return sdbus::createProxy(connection, ServiceName(service), sdbus::ObjectPath(path));
}

// The members of one interface of an object. They appear on the bus with finish().
class Members {
 public:
  struct Signature {
    const char* name;
    std::vector<std::string> inputs{};
    std::vector<std::string> outputs{};
  };

  Members(sdbus::IObject& object, const char* interface) : object_(object), interface_(interface) {}

#ifdef FASTDRAIN_SDBUS_2
  template <typename Body>
  void add_method(const Signature& method, Body body) {
    items_.emplace_back(sdbus::registerMethod(method.name)
                            .withInputParamNames(method.inputs)
                            .withOutputParamNames(method.outputs)
                            .implementedAs(std::move(body)));
  }
  template <typename Getter>
  void add_property(const std::string& name, Getter getter) {
    items_.emplace_back(sdbus::registerProperty(name).withGetter(std::move(getter)));
  }
  void finish() { object_.addVTable(interface_, std::move(items_)); }

 private:
  std::vector<sdbus::VTableItem> items_;
#else
  template <typename Body>
  void add_method(const Signature& method, Body body) {
    object_.registerMethod(method.name)
        .onInterface(interface_)
        .withInputParamNames(method.inputs)
        .withOutputParamNames(method.outputs)
        .implementedAs(std::move(body));
  }
  template <typename Getter>
  void add_property(const std::string& name, Getter getter) {
    object_.registerProperty(name).onInterface(interface_).withGetter(std::move(getter));
  }
  void finish() { object_.finishRegistration(); }

 private:
#endif
  sdbus::IObject& object_;
  InterfaceName interface_;
};

}  // namespace fastdrain::bus

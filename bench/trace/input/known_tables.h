// The formats that are tables, in the order in which they are tried.
#pragma once

#include "bench/trace/input/mapping.h"

namespace fastdrain::trace {

// A file without a header is known by its first row's shape, a letter for each cell: a number, a
// bit, an op, any word, or '-' for none. A '+' allows more cells.
struct KnownTable {
  std::string_view format;
  std::string_view shape;
  std::string_view mapping;
  OpCodes codes = OpCodes::kWords;
};

inline constexpr std::array<KnownTable, 20> kKnownTables{{
    {"fastdrain", "",
     "time=time,level=level,op=op,path=target,offset=offset,size=size,latency=latency,"
     "file_size=filesize,file?=file,user?=user"},
    {"wpa", "",
     "op=iotype,time=inittime,latency?=iotime,done?=completetime,size=size,offset?=minoffset,"
     "device?=disk,count?=count,file?=pathname|path|filename|filepath"},
    {"procmon", "",
     "op=operation,path=path,result=result,detail=detail,time?=relativetime|timeofday:s,"
     "latency?=duration:s,user?=user",
     OpCodes::kProcmon},
    {"cloudphysics", "", "version=version,time=time:s,op=op,size=size,offset=lbn", OpCodes::kScsi},
    {"thesios", "",
     "size=requestiosizebytes,path=filename,offset=fileoffset,op=optype,time=starttime:s,"
     "latency?=simulatedlatency|latency:s,user?=application"},
    {"systor", "",
     "time=timestamp:s,latency=response:s,op=iotype,device=lun,offset=offset,size=size"},
    {"msr", "",
     "time=timestamp:100ns,host=hostname,device=disknumber,op=type,offset=offset,size=size,"
     "latency=responsetime:100ns"},
    {"spc", "", "device=asu,offset=lba,size=size,op=opcode,time=timestamp:s"},
    {"msr", "nwnonnn", "time=1:100ns,host=2,device=3,op=4,offset=5,size=6,latency=7:100ns"},
    {"spc", "nnnon+", "device=1,offset=2:sector,size=3,op=4,time=5:s"},
    {"alibaba", "", "device=deviceid,op=opcode,offset=offset,size=length,time=timestamp:us"},
    {"alibaba", "nonnn", "device=1,op=2,offset=3,size=4,time=5:us"},
    {"tencent", "",
     "time=timestamp:s,offset=offset:sector,size=size:sector,op=iotype,device=volumeid",
     OpCodes::kOneIsWrite},
    {"tencent", "nnnbn", "time=1:s,offset=2:sector,size=3:sector,op=4,device=5",
     OpCodes::kOneIsWrite},
    {"disksim", "nnnnb", "time=1:ns,device=2,offset=3:sector,size=4:sector,op=5",
     OpCodes::kOneIsRead},
    {"mobile", "nnnnnnnn", "offset=1:sector,size=3,op=4,time=5:s,done=8:s", OpCodes::kOneIsWrite},
    {"mobile", "n-n-n-n-n-n-n-n", "offset=1:sector,size=5,op=7,time=9:s,done=15:s",
     OpCodes::kOneIsWrite},
    {"fio-log", "nnnn+", "", OpCodes::kFio},
    {"fiu", "nnwnnonnw", "time=1:ns,offset=4:sector,size=5:sector,op=6,host=7,device=8"},
    {"csv", "",
     "op=op|operation|iotype|rw|opcode|action|direction|type|optype|requesttype|readwrite|rwbs,"
     "size=size|length|len|bytes|iosize|requestsize|sectors|filesize|nbytes|numbytes|nsectors|"
     "nrsectors|numsectors|sectorcount,"
     "time?=time|timestamp|ts|datetime|accesstime|starttime|date|elapsed|elapsedtime|arrival|"
     "arrivaltime|issuetime|submittime|relativetime|inittime*|start*|begin*|t*,"
     "offset?=offset|lba|lbn|sector|startsector|fileoffset|byteoffset|startlba|slba|address*,"
     "latency?=latency|response|responsetime|duration|lat*|iotime*,"
     "done?=end*|endtime*|completetime*|completiontime*|finishtime*,"
     "path?=path|file|filename|filepath,file_size?=filesize,"
     "device?=device|dev|disk|deviceid|lun|volume,file?=pathname|fullpath,"
     "user?=user|username|userid|uid|account|accountname|accountid|owner|tenant"},
}};

// How far down a header or a first row is looked for.
inline constexpr size_t kMostTitles = 40;
inline constexpr std::array kSeparators{';', '\t', '|', ',', ' '};

// Whether the options and the kind of file allow it.
inline bool may_be_table(const KnownTable& table, const TextInput& input) {
  const auto& [lines, catalog, options] = input;
  if (lines.are_records() && !table.shape.empty()) return false;
  const bool any_table = options.format.empty() ? !options.columns.empty()
                                                : options.format == "json" && lines.are_records();
  if (any_table) return table.format == "csv";
  return options.format.empty() || options.format == table.format;
}

}  // namespace fastdrain::trace

// SPDX-License-Identifier: MIT
// Traces as Windows' tools write them. They are made up, in the layout of other providers' traces.
#include "tests/trace/fixture.h"

namespace castport::test {
namespace {

struct Logged {
    int id;
    int time_us;
    std::vector<std::pair<std::string, std::string>> fields;
    std::string provider = "Microsoft-Windows-DxgKrnl";
};

Logged chunk(int id, int time_us, const std::string& type, const std::string& took_us,
             const std::string& kbps) {
    Logged event{id,
                 time_us,
                 {{"MiracastLuid", "0x1A2B3"},
                  {"ChunkType", type},
                  {"FrameNumber", "101"},
                  {"PartNumber", "0"},
                  {"ProcessingTime", took_us},
                  {"EncodeRate", kbps}}};
    if (id == 1018)
        event.fields.insert(event.fields.begin() + 1, {"VidPnTargetId", "4"});
    return event;
}

// kWholeFrame, with three unrelated events.
const std::vector<Logged> kFrameEvents{
    {1036, 500, {{"Text", "a \"b, c\xe9"}}, "Microsoft-Windows-Kernel-File"},
    chunk(1040, 1000, "3", "0", "0"),
    chunk(1035, 2000, "MIRACAST_CHUNK_TYPE_COLOR_CONVERT_COMPLETE ", "950", "0"),
    chunk(1018, 3100, "2", "1042", "15000"),
    chunk(1033, 3150, "2", "1042", "15000"),
    {272,
     3200,
     {{"FunctionalDeviceObject", "0xFFFFA7842C372138"},
      {"ChildUid", "1"},
      {"Type", "StatusConnection "},
      {"Connected", "true"}}},
    {1036, 3300, {{"MiracastLuid", "0x1A2B3"}, {"FrameNumber", "101"}, {"PartNumber", "0"}}},
};

std::string as_xml(const std::vector<Logged>& events) {
    std::string xml = "<Events>\r\n";
    for (const Logged& event : events) {
        xml +=
            "<Event xmlns=\"http://schemas.microsoft.com/win/2004/08/events/event\">\r\n"
            "\t<System>\r\n\t\t<Provider Name=\"" +
            event.provider + "\" />\r\n\t\t<EventID>" + std::to_string(event.id) +
            "</EventID>\r\n\t\t<TimeCreated SystemTime=\"2026-03-01T21:54:45." +
            std::to_string(100'000 + event.time_us) +
            "900-07:00\" />\r\n\t\t<Computer />\r\n\t</System>\r\n\t<EventData>\r\n";
        for (const auto& [name, value] : event.fields)
            xml.append("\t\t<Data Name=\"" + name).append("\">    " + value).append("</Data>\r\n");
        xml += "\t</EventData>\r\n\t<RenderingInfo Culture=\"en-US\"><Provider>" + event.provider +
               " </Provider></RenderingInfo>\r\n</Event>\r\n";
    }
    return xml + "</Events>";
}

std::string as_csv(const std::vector<Logged>& events) {
    std::string csv =
        "  Event Name,       Type,     Event ID,    Version,    Channel,      Level,     Opcode,"
        "       Task,            Keyword,        PID,        TID,     Processor Number,  Instance "
        "ID,"
        "   Parent Instance ID,    Activity ID,    Related Activity ID,           Clock-Time,"
        " Kernel(ms),   User(ms), User Data\r\n";
    for (const Logged& event : events) {
        csv += event.provider + ",   Info ,   " + std::to_string(event.id) +
               ", 0, 17, 0, 0, 9, 0x4000000000040000, 0x00000004, 0x00000010, 1,  ,  ,"
               " {00000000-0000-0000-0000-000000000000},  ,   " +
               std::to_string(134'381'968'769'700'009 + 10LL * event.time_us) + ", 15, 0";
        for (const auto& [name, value] : event.fields)
            csv += ",   " + (value.front() > '9' ? '"' + value + '"' : value);
        csv += "\r\n";
    }
    return csv;
}

class WindowsTrace : public TraceTool {
protected:
    void expect_whole_frame(const std::string& file, int unrelated) {
        json expected = report(kWholeFrame);
        expected["unrelated_events"] = unrelated;
        EXPECT_EQ(report(file), expected) << file;
        EXPECT_EQ(faults(file), "");
    }
};

TEST_F(WindowsTrace, BothFormatsOfTracerptGiveTheReportOfThePlainTable) {
    expect_whole_frame(as_xml(kFrameEvents), 3);
    expect_whole_frame("\xff\xfe" + utf16(as_xml(kFrameEvents), false), 3);
    expect_whole_frame(as_csv(kFrameEvents), 3);
}

TEST_F(WindowsTrace, SessionEventsAreReadWithTheirTimes) {
    const std::vector<Logged> events{
        {272,
         0,
         {{"FunctionalDeviceObject", "0x1"},
          {"ChildUid", "1"},
          {"Type", "StatusMiracastConnection "},
          {"Connected", "false"}}},
        {1037, 1, {{"MiracastLuid", "1"}, {"ProtocolEvent", "MIRACAST_PROTOCOL_EVENT_IFRAME_RQ "}}},
        {1037, 2, {{"MiracastLuid", "1"}, {"ProtocolEvent", "1"}}},
        {1030, 3, {{"MiracastLuid", "1"}, {"MiracastSessionStatus", "1"}, {"Status", "0x10"}}},
        {1054,
         4,
         {{"MiracastLuid", "1"},
          {"FrameNumber", "7"},
          {"PartNumber", "2"},
          {"ViolationType", "5"}}},
    };
    for (const auto& [file, first_us] : {std::pair(as_xml(events), 1'772'427'285'100'000),
                                         std::pair(as_csv(events), 1'793'723'276'970'000)}) {
        std::string seen;
        const json exported = json::parse(trace("export", file).out);
        for (const json& event : exported.at("traceEvents")) {
            if (event.contains("ts"))
                seen += std::to_string(event["ts"].get<int64_t>() - first_us) + " " +
                        event["name"].get<std::string>() + " " +
                        event["args"]["detail"].get<std::string>() + ";";
        }
        EXPECT_EQ(
            seen,
            "0 HOTPLUG disconnected;1 IFRAME_RQ ;2 MONITOR_ARRIVE ;3 STATUS MISSING_KEEPALIVE "
            "diagnostic=16;4 REPORT_VIOLATION frame=7 part=2 type=5;");
    }
}

TEST_F(WindowsTrace, ATableMayHaveMicrosoftsNamesNumbersAndFractionalTimes) {
    expect_whole_frame(
        "Time (s),Task Name,ChunkType,FrameNumber,PartNumber,ProcessingTime,EncodeRate\n"
        "12.001,DxgkMiracastCbReportChunkInfo,3,101,0,0,0\n"
        "12.0015,VSyncDPC,,,,,\n"
        "12.002000400,MiracastUmdReportEncodeComplete,1,101,0,950,0\n"
        "12.0031,MiracastInterrupt,0x2,101,0,1042,15000\n"
        "12.0033,MiracastUmdReportChunkSent,,101,0,,\n",
        1);
    expect_whole_frame(
        "time_ms;ChunkType;FrameNumber;PartNumber;ProcessingTime;EncodeRate\n"
        "1;3;101;0;0;0\n2,000;1;101;0;950;0\n2,5;0;101;0;0;0\n"
        "3,1;2;101;0;1042;15000\n3,300;CHUNK_SENT;101;0\n",
        1);
    expect_whole_frame(replaced(replaced(kWholeFrame, "00,F", "00.125,F"), "00,C", "00.9,C"), 0);
}

TEST_F(WindowsTrace, WhatCannotBeReadIsRefusedWithItsCause) {
    const std::string xml = as_xml(kFrameEvents);
    const std::string csv = as_csv(kFrameEvents);
    std::string nested = "<Events>";
    for (int i = 0; i < 40; ++i)
        nested += "<a>";
    for (const auto& [file, message] : std::map<std::string, std::string>{
             {xml.substr(0, xml.size() / 2), "the XML is damaged or cut short"},
             {replaced(xml, "FrameNumber", "X"),
              "line 14: DxgkMiracastCbReportChunkInfo has no FrameNumber"},
             {replaced(xml, "2026-03", "2026-13"), "is not a date and time"},
             {replaced(csv, "1042", "-1"), "line 5: ProcessingTime '-1' is not a whole number"},
             {replaced(csv, "1343819687", ""), "run tracerpt without -rts"},
             {as_csv({kFrameEvents[0]}), "none of its 1 events is about Miracast"},
             {nested, "over the limit of 1 MiB and 32 levels"},
             {std::string(104, '\0') + utf16("C:\\t.etl", false), "convert it on Windows"},
         }) {
        const Finished refused = trace("report", file);
        EXPECT_EQ(refused.status, 1) << file;
        EXPECT_TRUE(contains(refused.err, message));
    }
}

}  // namespace
}  // namespace castport::test

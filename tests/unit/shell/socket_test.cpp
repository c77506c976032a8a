// SPDX-License-Identifier: BSD-3-Clause
// The server on a real socket, spoken to in raw bytes and through the shell.
#include <gmock/gmock.h>

#include <asio/io_context.hpp>
#include <asio/post.hpp>
#include <filesystem>
#include <fstream>
#include <future>
#include <list>
#include <nlohmann/json.hpp>
#include <sstream>
#include <thread>

#include "api/server.hpp"
#include "api/socket_path.hpp"
#include "shell/commands.hpp"

namespace pwoam::api {
namespace {

namespace fs = std::filesystem;
using shell::ExitCode;
using testing::HasSubstr;

class RawClient {
public:
    explicit RawClient(const std::string& path) : socket_(socket(AF_UNIX, SOCK_STREAM, 0)) {
        const timeval patience{.tv_sec = 30};
        setsockopt(socket_, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
        const sockaddr_un address = socket_address(path).value();
        EXPECT_EQ(connect(socket_, reinterpret_cast<const sockaddr*>(&address), sizeof address), 0);
    }
    RawClient(const RawClient&) = delete;
    ~RawClient() { close(socket_); }

    void write(const std::string& text) const {
        send(socket_, text.data(), text.size(), MSG_NOSIGNAL);
    }
    void end_input() const { shutdown(socket_, SHUT_WR); }

    Json read() const {
        std::string line;
        for (char letter = 0; recv(socket_, &letter, 1, 0) == 1 && letter != '\n';) {
            line += letter;
        }
        return Json::parse(line);
    }

    Json ask(const std::string& line) const {
        write(line + '\n');
        return read();
    }

private:
    int socket_;
};

std::string request(const std::string& method, const Json& params = Json::object()) {
    return Json{{"jsonrpc", "2.0"}, {"id", 1}, {"method", method}, {"params", params}}.dump();
}

Method always(const Result& result) {
    return [result](const Json&, const Reply& reply) { reply(result); };
}

class Socket : public testing::Test {
protected:
    void SetUp() override {
        ASSERT_NE(mkdtemp(folder.data()), nullptr);
        path = folder + "/api.sock";
    }

    void TearDown() override {
        stop();
        fs::remove_all(folder);
    }

    void start(Methods methods = {}) {
        methods["echo"] = [this](const Json& params, const Reply& reply) {
            asio::post(io, [params, reply] { reply(params); });
        };
        server = Server::listen(io, path).value();
        server->serve(std::move(methods));
        io.restart();
        thread = std::thread([this] { io.run(); });
    }

    void stop() {
        if (thread.joinable()) {
            io.stop();
            thread.join();
        }
        server.reset();
    }

    ExitCode run_shell(const std::string& script, bool json) {
        out.str("");
        errors.str("");
        std::istringstream input(script);
        return shell::Shell(path, json, out, errors).run_script(input);
    }

    std::string folder = "/tmp/pwoam-test-XXXXXX";
    std::string path;
    asio::io_context io;
    std::unique_ptr<Server> server;
    std::thread thread;
    std::ostringstream out;
    std::ostringstream errors;
};

TEST_F(Socket, IsPrivateAndRemovedAtExit) {
    start();
    EXPECT_EQ(fs::status(path).permissions(), fs::perms::owner_read | fs::perms::owner_write);
    stop();
    EXPECT_FALSE(fs::exists(path));
}

TEST_F(Socket, ReplacesAStaleSocketButNotALiveOne) {
    const int stale = socket(AF_UNIX, SOCK_STREAM, 0);
    const sockaddr_un address = socket_address(path).value();
    ASSERT_EQ(bind(stale, reinterpret_cast<const sockaddr*>(&address), sizeof address), 0);
    close(stale);
    start();
    EXPECT_THAT(Server::listen(io, path).error(), HasSubstr("in use"));
    EXPECT_TRUE(RawClient(path).ask(request("echo")).contains("result"));
}

TEST_F(Socket, RefusesAFileAndAnOverlongPath) {
    std::ofstream(path) << "keep";
    EXPECT_THAT(Server::listen(io, path).error(), HasSubstr("not a socket"));
    EXPECT_EQ(fs::file_size(path), 4U);
    EXPECT_THAT(Server::listen(io, path + std::string(100, 'x')).error(), HasSubstr("107 bytes"));
}

TEST_F(Socket, MakesTheFolderOfTheDefaultPath) {
    path = folder + "/run/api.sock";
    setenv("PWOAM_SOCKET", path.c_str(), 1);
    start();
    EXPECT_TRUE(fs::is_socket(path));
    stop();
    unsetenv("PWOAM_SOCKET");
    EXPECT_TRUE(fs::is_empty(folder));
}

TEST_F(Socket, NotifiesAheadOfTheResultAndTellsAHangUpFromTheEndOfInput) {
    std::promise<void> abandoned;
    Reply pending;
    const auto slow = [&](const Json&, const Reply& reply) {
        pending = reply;
        reply.if_abandoned([&] { abandoned.set_value(); });
        reply.notify("first", Json::object());
        reply.notify("second", Json::object());
    };
    start({{"slow", slow}});

    const RawClient patient(path);
    patient.write(request("slow") + '\n');
    patient.end_input();
    EXPECT_EQ(patient.read()["method"], "first");
    EXPECT_EQ(patient.read()["method"], "second");
    asio::post(io, [&] { pending(Json(7)); });
    EXPECT_EQ(patient.read()["result"], 7);

    EXPECT_EQ(RawClient(path).ask(request("slow"))["method"], "first");
    EXPECT_EQ(abandoned.get_future().wait_for(std::chrono::seconds(30)), std::future_status::ready);
    stop();
}

TEST_F(Socket, AnswersBadRequestsWithTheStandardCodesAndCarriesOn) {
    start({{"throw", [](const Json& params, const Reply& reply) { reply(params.at("absent")); }}});
    const RawClient client(path);
    const std::vector<std::pair<std::string, int>> cases{
        {"show summary", -32700},
        {"\"\xff\"", -32700},
        {"1e999", -32700},
        {"[]", -32600},
        {"7", -32600},
        {R"({"id":1,"method":"echo"})", -32600},
        {R"({"jsonrpc":"2.0","id":1,"method":1})", -32600},
        {R"({"jsonrpc":"2.0","id":{},"method":"echo"})", -32600},
        {std::string(20000, '[') + std::string(20000, ']'), -32600},
        {request("absent"), -32601},
        {request("echo", {1, 2}), -32602},
        {request("throw"), -32603}};
    for (const auto& [line, code] : cases) {
        EXPECT_EQ(client.ask(line)["error"]["code"], code) << line.substr(0, 60);
    }
    EXPECT_EQ(client.ask(request("echo", {{"a", 1}})).dump(),
              R"({"jsonrpc":"2.0","id":1,"result":{"a":1}})");
    EXPECT_THAT(client.ask(std::string(max_request_bytes, ' ')).dump(), HasSubstr("longer than"));
}

TEST_F(Socket, TakesBatchesNotificationsAndALastLineWithNoEnd) {
    start();
    const RawClient client(path);
    const std::string notification = R"({"jsonrpc":"2.0","method":"echo"})";
    client.write(notification + "\r\n\n[" + notification + "]\n[" + request("echo") + ',' +
                 notification + ",1]\n" + request("echo", {{"last", true}}));
    client.end_input();
    const Json batch = client.read();
    ASSERT_EQ(batch.size(), 2U);
    EXPECT_EQ(batch.at(0).at("id"), 1);
    EXPECT_EQ(batch.at(1).at("error").at("code"), -32600);
    EXPECT_EQ(client.read()["result"]["last"], true);
}

TEST_F(Socket, SlowAndDeadClientsHoldNobodyUp) {
    start({{"large", always(Json(std::string(1 << 20, 'x')))}});
    const RawClient never_reads(path);
    never_reads.write(request("large") + '\n' + request("large") + '\n');
    const RawClient never_finishes(path);
    never_finishes.write("{");
    RawClient(path).write(request("large") + '\n');
    EXPECT_TRUE(RawClient(path).ask(request("echo")).contains("result"));
}

TEST_F(Socket, TellsOneClientTooManyWhy) {
    start();
    std::list<RawClient> clients;
    for (size_t i = 0; i < max_clients; ++i) {
        clients.emplace_back(path);
    }
    EXPECT_EQ(run_shell("show summary", false), ExitCode::failed);
    EXPECT_THAT(errors.str(), HasSubstr("already has 128 clients"));
    EXPECT_TRUE(clients.back().ask(request("echo")).contains("result"));
}

TEST_F(Socket, ShellSaysWhereItLookedForTheDaemon) {
    EXPECT_EQ(run_shell("show summary", true), ExitCode::failed);
    EXPECT_THAT(errors.str(), HasSubstr("cannot reach pwoamd at " + path));
    EXPECT_TRUE(Json::parse(out.str()).at("error").is_string());
}

TEST_F(Socket, ShellStopsAScriptAtTheFirstError) {
    const Error refused{ErrorCode::bad_configuration, "refused", {"a.toml:3: id: wrong"}};
    start({{"reload", always(tl::unexpected(refused))},
           {"fault.clear", always(Json{{"name", "a"}, {"faults", Json::array()}})}});
    EXPECT_EQ(run_shell("# lab\r\nfault clear a\r\nreload\r\nhelp\r\n", false), ExitCode::usage);
    EXPECT_EQ(out.str(), "Injected faults on a: none\n");
    EXPECT_EQ(errors.str(), "pwoamctl: line 3: refused\na.toml:3: id: wrong\n");
    EXPECT_EQ(run_shell("quit\nreload\n", false), ExitCode::success);
}

TEST_F(Socket, ShellJoinsPagesIntoOneDocumentEvenWhenCutShort) {
    const auto pages = [](const char* key, const Result& last) -> Method {
        return [=](const Json& params, const Reply& reply) {
            const int cursor = params.value("cursor", 0);
            reply(cursor == 2 ? last : Result(Json{{key, {cursor}}, {"next", cursor + 1}}));
        };
    };
    start({{"list.pw", pages("pws", Json{{"pws", Json::array()}, {"next", nullptr}})},
           {"list.bfd", pages("sessions", tl::unexpected(Error{.message = "gone"}))}});
    EXPECT_EQ(run_shell("show pw\nshow bfd", true), ExitCode::failed);
    EXPECT_EQ(out.str(), "{\"pws\":[0,1]}\n{\"sessions\":[0,1],\"error\":\"gone\"}\n");
}

TEST_F(Socket, ShellPutsLocalAndRemoteSideBySide) {
    const Json pw = Json::parse(R"({"name":"a\u001b","peer":"pe2","id":1,"type":"ethernet",
        "signalling":"static","state":"down","reason":"silent","since":0,"verified":false,
        "local_label":100,"remote_label":200,"control_word":true,"cc":"ach","cv":["bfd-raw"],
        "defects":["pw-forward"],"faults":[],"worker":0,"psn":"mpls","local_session":null,
        "remote_session":null,"sublayer":null,"flow_label":false,"sequencing":false,"mtu":1500,
        "location":"core towards us","held_until":null,"dampened":false,"oam":{},"to_ac":[],
        "states":{"pw-forward":{"active":true,"since":0,"causes":[{"reason":"lost",
            "location":"core towards us","since":0,"held":true}]}},"to_peer":{"via":[]},
        "ac":null,"sbfd":null,"counters":{"data_rx":0,"data_tx":0,"unadvertised":0,"too_long":0},
        "signalled":true,"description":null,"remote":null,"vccv":{"received":null,"note":null,
            "advertised":{"cc":1,"cv":16,"cc_names":["ach"],"cv_names":["bfd-raw"]},
            "selected":{"cc":1,"cv":16,"cc_names":["ach"],"cv_names":["bfd-raw"]}},
        "bfd":{"keychain":null,"state":"down","diagnostic":0,"diagnostic_name":"none",
            "discriminator":9,
            "desired_tx_us":1000000,"required_rx_us":3300,"multiplier":3,"tx_interval_us":1000000,
            "detection_time_us":0,"polling":false,"down_events":0,"failures":0,
            "last_detection_us":null,"remote":null,"rx_packets":0,"tx_packets":4},"history":[]})");
    start({{"show.pw", always(pw)}, {"show.summary", always(Json::object())}});
    EXPECT_EQ(run_shell("show pw a", false), ExitCode::success);
    EXPECT_THAT(out.str(), HasSubstr("Pseudowire a\\x1b is down\n  Reason          silent\n"));
    EXPECT_THAT(
        out.str(),
        HasSubstr("  Checks (CV)     0x10 bfd-raw         -                    0x10 bfd-raw\n"));
    EXPECT_THAT(out.str(),
                HasSubstr("  Label           100                             200\n"
                          "  BFD state       down                            never heard\n"));
    EXPECT_THAT(out.str(), HasSubstr("  Fault lies in   core towards us\n"));
    EXPECT_THAT(out.str(), HasSubstr("  pw-forward      ACTIVE since 19"));
    EXPECT_THAT(out.str(), HasSubstr("status_messages = true"));
    EXPECT_EQ(run_shell("show summary", false), ExitCode::failed);
    EXPECT_THAT(errors.str(), HasSubstr("not that of a pwoamd of this version"));
}

}  // namespace
}  // namespace pwoam::api

// Streamers that UHD's real Python binding accepts, and that pass every call on to a Python object.
// So the binding's own send() and recv() run, with their handling of arrays and metadata.
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>
#include <uhd/stream.hpp>

namespace py = pybind11;

template <class Base> struct Delegating : Base {
    py::object peer;
    size_t channels;
    Delegating(py::object peer, size_t channels) : peer(peer), channels(channels) {}
    size_t get_num_channels() const override { return channels; }
    size_t get_max_num_samps() const override { return 2040; }
    std::vector<uintptr_t> addresses(const typename Base::buffs_type& buffers) const {
        std::vector<uintptr_t> found;
        for (size_t i = 0; i < channels; i++) found.push_back(reinterpret_cast<uintptr_t>(buffers[i]));
        return found;
    }
};

struct Rx : Delegating<uhd::rx_streamer> {
    using Delegating::Delegating;
    size_t recv(const buffs_type& buffers, size_t size, uhd::rx_metadata_t& metadata, double timeout,
                bool) override {
        py::gil_scoped_acquire gil;
        auto [count, code, seconds] =
            peer.attr("recv")(addresses(buffers), size, timeout).cast<std::tuple<size_t, int, double>>();
        metadata.error_code = uhd::rx_metadata_t::error_code_t(code);
        metadata.has_time_spec = true;
        metadata.time_spec = seconds;
        return count;
    }
    void issue_stream_cmd(const uhd::stream_cmd_t& command) override {
        py::gil_scoped_acquire gil;
        peer.attr("command")(int(command.stream_mode), command.stream_now, command.time_spec.get_real_secs());
    }
};

struct Tx : Delegating<uhd::tx_streamer> {
    using Delegating::Delegating;
    size_t send(const buffs_type& buffers, size_t size, const uhd::tx_metadata_t& metadata, double) override {
        py::gil_scoped_acquire gil;
        return peer.attr("send")(addresses(buffers), size, metadata.has_time_spec, metadata.end_of_burst)
            .cast<size_t>();
    }
    bool recv_async_msg(uhd::async_metadata_t& metadata, double) override {
        py::gil_scoped_acquire gil;
        int code = peer.attr("event")().cast<int>();
        metadata.event_code = uhd::async_metadata_t::event_code_t(code);
        return code != 0;
    }
};

PYBIND11_MODULE(streamers, module) {
    module.def("rx", [](py::object peer, size_t n) { return uhd::rx_streamer::sptr(new Rx(peer, n)); });
    module.def("tx", [](py::object peer, size_t n) { return uhd::tx_streamer::sptr(new Tx(peer, n)); });
}

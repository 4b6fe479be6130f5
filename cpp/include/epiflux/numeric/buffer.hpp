#pragma once

#include <epiflux/numeric/target.hpp>

#include <cstddef>
#include <cstring>
#include <memory>

EPIFLUX_BEGIN_KERNEL

/// A zeroed array of plain values that starts on a cache line. std::vector will not do: it is compiled for
/// the baseline, which does not know how wider packs are aligned or passed.
template <class Value>
class Buffer {
public:
    explicit Buffer(std::ptrdiff_t size, std::ptrdiff_t times = 1)
        : bytes_(size * times * sizeof(Value)), storage_(new char[bytes_ + line])
    {
        void* start = storage_.get();
        std::size_t room = bytes_ + line;
        data_ = static_cast<Value*>(std::align(line, bytes_, start, room));
        clear();
    }

    EPIFLUX_INLINE Value& operator[](std::ptrdiff_t index) const { return data_[index]; }
    [[nodiscard]] EPIFLUX_INLINE Value* data() const { return data_; }
    void clear() const { std::memset(static_cast<void*>(data_), 0, bytes_); }

private:
    static constexpr std::size_t line = 64;

    std::size_t bytes_;
    std::unique_ptr<char[]> storage_;
    Value* data_;
};

EPIFLUX_END_KERNEL

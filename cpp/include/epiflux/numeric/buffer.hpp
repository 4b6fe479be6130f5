#pragma once

#include <epiflux/numeric/target.hpp>

#include <cstddef>
#include <cstring>
#include <memory>

EPIFLUX_BEGIN_KERNEL

/// A load waits for an earlier store whose address differs by a multiple of this. Long arrays therefore start
/// on such a multiple: walking through them side by side, a load is then always ahead of the stores.
inline constexpr std::size_t page = 4096;

constexpr bool fills_pages(std::size_t bytes)
{
    return bytes > 3500;
}

/// A zeroed array of plain values that starts on a cache line. std::vector will not do: it is compiled for
/// the baseline, which does not know how wider packs are aligned or passed.
template <class Value>
class Buffer {
public:
    explicit Buffer(std::ptrdiff_t size, std::ptrdiff_t times = 1)
        : bytes_(size * times * sizeof(Value)), storage_(new char[bytes_ + alignment()])
    {
        void* start = storage_.get();
        std::size_t room = bytes_ + alignment();
        data_ = static_cast<Value*>(std::align(alignment(), bytes_, start, room));
        clear();
    }

    EPIFLUX_INLINE Value& operator[](std::ptrdiff_t index) const { return data_[index]; }
    [[nodiscard]] EPIFLUX_INLINE Value* data() const { return data_; }
    void clear() const { std::memset(static_cast<void*>(data_), 0, bytes_); }

private:
    [[nodiscard]] std::size_t alignment() const { return fills_pages(bytes_) ? page : 64; }

    std::size_t bytes_;
    std::unique_ptr<char[]> storage_;
    Value* data_;
};

EPIFLUX_END_KERNEL

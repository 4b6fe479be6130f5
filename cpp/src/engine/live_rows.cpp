#include "engine/live_rows.hpp"

#include <algorithm>

namespace epiflux {
namespace {

/// Flows mostly come in the order of the course. Where they do not, it is not worth a long search.
constexpr int most_passes = 8;

} // namespace

LiveRows::LiveRows(const Model& model, std::ptrdiff_t blocks, bool reads_sinks)
    : model_(model), blocks_(static_cast<int>(blocks)), reads_sinks_(reads_sinks)
{
    // A function of the user's may put people anywhere.
    is_live.assign(model.rows(), static_cast<char>(model.description().calls_back));
    positions.reserve(is_live.size() * blocks);
    stage_positions.reserve(is_live.size() * blocks);
    spans.reserve(most_spans());
}

bool LiveRows::admit(const std::vector<double>& state)
{
    const std::size_t groups = model_.groups();
    bool is_outdated = spans.empty();
    for (std::size_t row = 0; row < is_live.size(); ++row) {
        for (std::size_t group = 0; group < groups && is_live[row] == 0; ++group) {
            if (state[row * groups + group] != 0) {
                is_live[row] = 1;
                is_outdated = true;
            }
        }
    }
    if (is_outdated) {
        mark_reachable();
        list_positions();
    }
    return is_outdated;
}

void LiveRows::mark_reachable()
{
    for (int pass = 0; pass < most_passes; ++pass) {
        bool has_grown = false;
        for (const RowFlow& flow : model_.row_flows()) {
            const bool needs_people = has_rate_per_person(flow.kind) || flow.kind == FlowKind::move;
            if (needs_people && is_live[flow.source] == 0) {
                continue;
            }
            for (const int row : {flow.source, flow.target}) {
                if (row != outside && is_live[row] == 0) {
                    is_live[row] = 1;
                    has_grown = true;
                }
            }
        }
        if (!has_grown) {
            return;
        }
    }
    std::fill(is_live.begin(), is_live.end(), 1);
}

void LiveRows::list_positions()
{
    const std::vector<Row>& rows = model_.description().rows;
    positions.clear();
    stage_positions.clear();
    spans.clear();
    const auto add = [&](int block, int row) {
        if (is_live[row] != 0) {
            positions.push_back(block * count(rows) + row);
        }
    };

    for (int block = 0; block < blocks_; ++block) {
        for (int row = 0; row < count(rows); ++row) {
            if (rows[row].pool < 0) {
                add(block, row);
            }
            if (is_live[row] != 0 && (reads_sinks_ || !rows[row].is_sink)) {
                stage_positions.push_back(block * count(rows) + row);
            }
        }
    }
    spans.push_back({count(positions), 0, -1, -1});
    for (int pool = 0; pool < count(model_.pools()); ++pool) {
        for (int block = 0; block < blocks_; ++block) {
            for (const int row : model_.pools()[pool].carriers) {
                add(block, row);
            }
            const int carriers_end = count(positions);
            for (const int row : model_.pools()[pool].rest) {
                add(block, row);
            }
            if (count(positions) > spans.back().end) {
                spans.push_back({count(positions), carriers_end, pool, block});
            }
        }
    }
}

} // namespace epiflux

#include "engine/live_rows.hpp"

#include <algorithm>

namespace epiflux {
namespace {

void mark_occupied(const std::vector<double>& state, std::size_t groups, std::vector<char>& is_live)
{
    for (std::size_t row = 0; row < is_live.size(); ++row) {
        for (std::size_t group = 0; group < groups && is_live[row] == 0; ++group) {
            is_live[row] = static_cast<char>(state[row * groups + group] != 0);
        }
    }
}

void mark_reachable(const Model& model, std::vector<char>& is_live)
{
    // Flows mostly come in the order of the course. Where they do not, it is not worth a long search.
    for (int pass = 0; pass < 8; ++pass) {
        bool has_grown = false;
        for (const RowFlow& flow : model.row_flows()) {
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

} // namespace

void LiveRows::find(const Model& model, const Outputs& outputs, int blocks, const Task* tasks, int task_count)
{
    const std::vector<Row>& rows = model.description().rows;
    is_live.assign(rows.size(), static_cast<char>(model.description().calls_back));
    for (const Task* task = tasks; task != tasks + task_count; ++task) {
        mark_occupied(task->progress->state, model.groups(), is_live);
        for (const Direction& direction : task->directions) {
            mark_occupied(direction.state, model.groups(), is_live);
        }
    }
    mark_reachable(model, is_live);

    positions.clear();
    positions.reserve(rows.size() * blocks);
    stage_positions.clear();
    stage_positions.reserve(rows.size() * blocks);
    spans.clear();
    spans.reserve(most_spans(model, blocks));
    const bool reads_sinks =
        std::any_of(outputs.channels().begin(), outputs.channels().end(),
                    [](const Channel& channel) { return channel.kind == Channel::Kind::integral; });
    const auto add = [&](int block, int row) {
        if (is_live[row] != 0) {
            positions.push_back(block * count(rows) + row);
            if (reads_sinks || !rows[row].is_sink) {
                stage_positions.push_back(positions.back());
            }
        }
    };

    for (int block = 0; block < blocks; ++block) {
        for (int row = 0; row < count(rows); ++row) {
            if (rows[row].pool < 0) {
                add(block, row);
            }
        }
    }
    spans.push_back({count(positions), 0, -1, -1});
    for (int pool = 0; pool < count(model.pools()); ++pool) {
        for (int block = 0; block < blocks; ++block) {
            for (const int row : model.pools()[pool].carriers) {
                add(block, row);
            }
            const int carriers_end = count(positions);
            for (const int row : model.pools()[pool].rest) {
                add(block, row);
            }
            if (count(positions) > spans.back().end) {
                spans.push_back({count(positions), carriers_end, pool, block});
            }
        }
    }
}

} // namespace epiflux

#include "pools.hpp"

namespace epiflux {

std::vector<Pool> find_pools(const Description& description, const std::vector<RowFlow>& flows)
{
    const std::vector<Row>& rows = description.rows;
    std::vector<bool> is_infected(description.compartments.size());
    for (const int compartment : description.infected) {
        is_infected[compartment] = true;
    }

    std::vector<int> feeders(rows.size(), outside);
    std::vector<bool> takes_new_infections(rows.size());
    for (const RowFlow& flow : flows) {
        if (flow.target == outside || flow.kind == FlowKind::arriving) {
            continue;
        }
        const bool has_source = flow.source != outside;
        if (has_source && rows[flow.source].pool == rows[flow.target].pool) {
            if (flow.source < flow.target) {
                feeders[flow.target] = flow.source;
            }
        } else if (!has_source || !is_infected[rows[flow.source].compartment]) {
            takes_new_infections[flow.target] = true;
        }
    }

    std::vector<Pool> pools;
    std::vector<int> pool_of(rows.size());
    for (int row = 0; row < count(rows); ++row) {
        if (rows[row].pool < 0) {
            continue;
        }
        if (takes_new_infections[row] || feeders[row] == outside) {
            pool_of[row] = count(pools);
            pools.emplace_back();
        } else {
            pool_of[row] = pool_of[feeders[row]];
        }
        Pool& pool = pools[pool_of[row]];
        (rows[row].is_past_infecting ? pool.rest : pool.carriers).push_back(row);
    }
    return pools;
}

} // namespace epiflux

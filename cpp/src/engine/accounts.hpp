#pragma once

#include <epiflux/kernel/backend.hpp>

#include <vector>

namespace epiflux {

/// How the channels that are integrated beside the state get their integrands.
///
/// Each such channel has an account, to which the equations add its flows as they declare them. A flow goes
/// to one account only, so one that several channels want gets a further account, from which it is passed on.
struct Accounts {
    struct Transfer {
        int from, to;
    };

    Accounts(const Model& model, const std::vector<Channel>& channels);

    int integrals = 0; ///< The channels' own accounts, which come first.
    int size = 0;
    std::vector<Posting> postings; ///< For each continuous flow.
    std::vector<int> without_postings; ///< Accounts that the equations leave as they are.
    std::vector<Transfer> shared_flows; ///< From a further account to a channel's.
    std::vector<Transfer> rows; ///< From a row of the state to the account of a channel that integrates it.
    std::vector<std::vector<int>> of_move; ///< For each move, the accounts that count it.
};

} // namespace epiflux

#include "engine/accounts.hpp"

namespace epiflux {

Accounts::Accounts(const Model& model, const std::vector<Channel>& channels)
    : of_move(model.description().moves.size())
{
    const int flows = model.continuous_flows();
    std::vector<Transfer> wanted; // From a flow.
    for (const Channel& channel : channels) {
        if (channel.kind == Channel::Kind::state) {
            continue;
        }
        for (const int term : channel.terms) {
            if (channel.kind == Channel::Kind::integral) {
                rows.push_back({term, integrals});
            } else if (term < flows) {
                wanted.push_back({term, integrals});
            } else {
                of_move[term - flows].push_back(integrals);
            }
        }
        ++integrals;
    }

    size = integrals;
    postings.resize(integrals > 0 ? flows : 0);
    for (const auto& [flow, account] : wanted) {
        int& own = postings[flow].account;
        if (own == Posting::unwanted) {
            own = account;
            continue;
        }
        if (own < integrals) {
            shared_flows.push_back({size, own});
            own = size++;
        }
        shared_flows.push_back({own, account});
    }

    std::vector<bool> has_posting(size);
    for (Posting& posting : postings) {
        if (posting.account != Posting::unwanted) {
            posting.is_first = !has_posting[posting.account];
            has_posting[posting.account] = true;
        }
    }
    for (int account = 0; account < size; ++account) {
        if (!has_posting[account]) {
            without_postings.push_back(account);
        }
    }
}

} // namespace epiflux

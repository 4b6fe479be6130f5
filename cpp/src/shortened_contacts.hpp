#pragma once

#include <epiflux/contacts/contacts.hpp>

#include <optional>

namespace epiflux {

/// Contacts that are the same from `now` on, without the dampings that others have replaced by then; nothing
/// if there are none such. So a simulation that adds a damping each day does not get slower and slower.
///
/// They are also the same up to `start` and at t = 0, where a new problem is checked and settled.
std::optional<Contacts> shortened(const Contacts& contacts, double start, double now);

} // namespace epiflux

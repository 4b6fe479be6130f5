// The rule by which dynamic interventions start and expire.
#pragma once

#include <epiflux/progress.hpp>

namespace epiflux {

/// When the rule can next change contacts; the present, if a check is due.
double next_trigger_check(const DynamicNpis& npis, const Progress& progress);

/// Makes the check that is due, with so many people in the indicator. True if it adds a measure.
bool check_triggers(const DynamicNpis& npis, double ramp, double people, Progress& progress);

} // namespace epiflux

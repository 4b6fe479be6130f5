#include <epiflux/domain.hpp>
#include <epiflux/errors.hpp>

#include <algorithm>
#include <locale>
#include <sstream>

namespace epiflux {

std::string show(double value, int digits)
{
    if (std::isnan(value)) {
        return "nan";
    }
    std::ostringstream text;
    text.imbue(std::locale::classic());
    text.precision(digits);
    text << value;
    return text.str();
}

void refuse_name(const std::string& kind, const std::string& name, const std::vector<std::string>& known)
{
    std::string allowed;
    for (const std::string& other : known) {
        allowed += (allowed.empty() ? "" : ", ") + other;
    }
    throw InputError("unknown " + kind + " '" + name + "'. Allowed: " + allowed);
}

int index_of(const std::string& kind, const std::string& name, const std::vector<std::string>& known)
{
    const auto found = std::find(known.begin(), known.end(), name);
    if (found == known.end()) {
        refuse_name(kind, name, known);
    }
    return static_cast<int>(found - known.begin());
}

void Domain::refuse(const std::string& name, double value) const
{
    std::string allowed = may_be_infinite ? "a number" : "a finite number";
    if (whole) {
        allowed = "a whole number";
    }
    if (low_is_excluded) {
        allowed += " greater than " + show(low) + (high < infinity ? " and at most " + show(high) : "");
    } else if (low > -infinity) {
        allowed += high < infinity ? " from " + show(low) + " to " + show(high) : " of at least " + show(low);
    } else if (high < infinity) {
        allowed += " of at most " + show(high);
    }
    throw InputError(name + " is " + show(value) + "; it must be " + allowed);
}

} // namespace epiflux

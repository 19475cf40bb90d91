// The entries of a flat dictionary, as lists of numbers or of words.

#ifndef learned_entries_H
#define learned_entries_H

#include <map>
#include <set>
#include <stdexcept>
#include <string>
#include <vector>

namespace learned
{

// The item of this name in a table; `what` says what the table holds.
template<class Item>
Item choose(const std::map<std::string, Item>& table, const std::string& name, const char* what)
{
    if (table.count(name)) return table.at(name);
    std::string known;
    for (const auto& row : table) known += " " + row.first;
    throw std::runtime_error("the " + std::string(what) + " " + name + " is none of" + known);
}

// Remembers what was asked for, so that a misspelt key can be refused.
class Entries
{
public:
    struct Value
    {
        std::vector<double> numbers;
        std::vector<std::string> words;
    };

    void set(const std::string& key, const Value& value) { values_[key] = value; }

    bool has(const std::string& key) const { return values_.count(key) > 0; }

    std::vector<double> numbers(const std::string& key) const { return at(key).numbers; }

    std::vector<double> numbers(const std::string& key, std::size_t count) const
    {
        const Value& value = at(key);
        if (value.numbers.size() != count)
        {
            throw std::runtime_error(key + " needs " + std::to_string(count) + " number(s)");
        }
        return value.numbers;
    }

    double number(const std::string& key) const { return numbers(key, 1)[0]; }

    double number(const std::string& key, double otherwise) const
    {
        return used_[key] = has(key) ? number(key) : otherwise;
    }

    // Every number that was asked for with a default, as it was answered.
    const std::map<std::string, double>& used() const { return used_; }

    std::vector<std::string> words(const std::string& key) const { return at(key).words; }

    std::string word(const std::string& key) const
    {
        if (at(key).words.size() != 1)
        {
            throw std::runtime_error(key + " needs one word");
        }
        return at(key).words[0];
    }

    // False if absent.
    bool flag(const std::string& key) const
    {
        if (!has(key)) return false;
        if (at(key).words.empty()) return number(key) != 0;
        const std::string value = word(key);
        if (value == "yes" || value == "on" || value == "true") return true;
        if (value == "no" || value == "off" || value == "false") return false;
        throw std::runtime_error(key + " needs yes or no");
    }

    void refuseUnread() const
    {
        for (const auto& entry : values_)
        {
            if (!read_.count(entry.first))
            {
                throw std::runtime_error("the entry " + entry.first + " is not known");
            }
        }
    }

private:
    std::map<std::string, Value> values_;
    mutable std::set<std::string> read_;
    mutable std::map<std::string, double> used_;

    const Value& at(const std::string& key) const
    {
        if (!has(key))
        {
            throw std::runtime_error("the entry " + key + " is missing");
        }
        read_.insert(key);
        return values_.at(key);
    }
};

}

#endif

// A closure whose momentum equation is elliptic whatever its weights are. One network sets the
// stress, and sees nothing made from the velocity gradient. Another scales the sources.

#ifndef learned_wellPosed_H
#define learned_wellPosed_H

#include "inputs.H"
#include "perceptron.H"

namespace learned
{

// Two outputs between -1 and 1, from inputs that are scaled to the same range.
class BoundedNetwork
{
    using Scaling = double (*)(double);

    std::vector<Scaling> scalings_;

public:
    const Inputs inputs;
    const Perceptron layers;

    BoundedNetwork(const Entries& e, const std::string& prefix)
    :
        inputs(e, prefix),
        layers(e, prefix, inputs.size(), 2, "tanh")
    {
        const std::map<std::string, Scaling> table
        {
            {"exponential", [](double q) { return 1 - 2*std::exp(-std::min(q, 100.0)); }},
            {"rational", [](double q) { return 1 - 2/(1 + q); }},
            {"signed", [](double q) { return q/std::sqrt(1 + q*q); }},
            {"linear", [](double q) { return 2*q - 1; }}
        };
        for (const std::string& name : e.words(prefix + "scalings"))
        {
            scalings_.push_back(choose(table, name, "scaling"));
        }
        if (scalings_.size() != inputs.size())
        {
            throw std::runtime_error(prefix + "scalings needs a word for each input");
        }
    }

    double scaled(std::size_t i, const Features& f) const
    {
        return scalings_[i](inputs.each[i].value(f)/inputs.typical[i]);
    }

    // Where `other` sees input i just as this network does, or else -1.
    int placeIn(const BoundedNetwork& other, std::size_t i) const
    {
        for (std::size_t j = 0; j < other.inputs.size(); ++j)
        {
            const bool alike =
                other.inputs.typical[j] == inputs.typical[i] && other.scalings_[j] == scalings_[i];
            if (alike && other.inputs.names[j] == inputs.names[i]) return j;
        }
        return -1;
    }

    // Inputs are taken over from a network that has just run on the same points.
    void run(const Features* features, int points, const BoundedNetwork* earlier = nullptr) const
    {
        for (std::size_t i = 0; i < inputs.size(); ++i)
        {
            const int known = earlier ? placeIn(*earlier, i) : -1;
            for (int point = 0; point < points; ++point)
            {
                layers.input(i, point) =
                    known < 0 ? scaled(i, features[point]) : earlier->layers.input(known, point);
            }
        }
        layers.run(true);
    }

    std::pair<double, double> outputs(int point) const
    {
        return {layers.output(0, point), layers.output(1, point)};
    }
};

class WellPosed : public Closure
{
    const BoundedNetwork stress_;
    const BoundedNetwork sources_;
    const double linearLogLimit_;
    const double productionLogLimit_;
    const double destructionLogLimit_;
    const double quadratic_;
    const double quietStrain_;
    const bool shielded_;

    // Each input once, although both networks may see it.
    std::vector<std::string> names_;
    std::vector<std::pair<const BoundedNetwork*, std::size_t>> origins_;

public:
    explicit WellPosed(const Entries& e)
    :
        stress_(e, "stress_"),
        sources_(e, "sources_"),
        linearLogLimit_(e.number("linear_log_limit")),
        productionLogLimit_(e.number("production_log_limit")),
        destructionLogLimit_(e.number("destruction_log_limit")),
        quadratic_(e.number("quadratic")),
        quietStrain_(e.number("quiet_strain")),
        shielded_(e.flag("shielded"))
    {
        for (const BoundedNetwork* network : {&stress_, &sources_})
        {
            for (std::size_t i = 0; i < network->inputs.size(); ++i)
            {
                const std::string& name = network->inputs.names[i];
                if (std::count(names_.begin(), names_.end(), name)) continue;
                names_.push_back(name);
                origins_.push_back({network, i});
            }
        }
    }

    int bases() const override { return 2; }

    bool needsWallDistance() const override
    {
        return shielded_ || stress_.inputs.needWallDistance || sources_.inputs.needWallDistance;
    }

    std::vector<std::string> inputNames() const override { return names_; }

    std::vector<double> inputs(const Features& f) const override
    {
        std::vector<double> values;
        for (const auto& origin : origins_) values.push_back(origin.first->scaled(origin.second, f));
        return values;
    }

    void operator()(const Features* features, int points, Coefficients* answers) const override
    {
        stress_.run(features, points);
        sources_.run(features, points, &stress_);
        for (int point = 0; point < points; ++point) answers[point] = answer(features[point], point);
    }

    Coefficients answer(const Features& f, int point) const
    {
        const std::pair<double, double> stress = stress_.outputs(point);
        const std::pair<double, double> sources = sources_.outputs(point);
        Coefficients result;

        // SST's limiter yields as the nonlinear term grows, or some wave would be unstable.
        const double damping = std::min(f.damping, 1.0);
        const double yielding = 1 + square(stress.second)*(1 - damping);
        result.g[0] = baselineG1*std::exp(linearLogLimit_*stress.first)*yielding;
        result.g[1] = quadratic_*stress.second*result.g[0]*damping/std::sqrt(squaredRate(f) + 1);

        // Unstrained turbulence decays as the baseline's.
        double gate = theta1(f)/(theta1(f) + quietStrain_);
        if (shielded_) gate *= 1 - quickTanh(std::pow(std::min(8*attachment(f), 4.0), 3));
        result.production = std::exp(productionLogLimit_*gate*sources.first);
        result.destruction = std::exp(destructionLogLimit_*gate*sources.second);
        return result;
    }
};

}

#endif

// The tensor-basis neural network (Ling, Kurzawski and Templeton, 2016).

#ifndef learned_tbnn_H
#define learned_tbnn_H

#include "inputs.H"
#include "perceptron.H"

namespace learned
{

class TBNN : public Closure
{
    const Inputs inputs_;
    const bool local_;                 // scaling by q/(|q| + typical), or else over the range
    const std::vector<double> range_;  // every input's lowest value, then every highest
    const int bases_;
    const bool production_;
    const bool realisable_;
    const double nonlinearLimit_;      // zero for none
    const double linearLogLimit_;
    const double productionLogLimit_;
    const double productionScale_;
    const double nonlinearScale_;
    const double fade_;
    const Perceptron network_;

    static double boundedExp(double x, double logLimit)
    {
        return std::exp(x/std::sqrt(1 + square(x/logLimit)));
    }

    static double power(double x, int n) { return n ? x*power(x, n - 1) : 1; }

    double scaled(std::size_t i, double q) const
    {
        if (local_) return q/(std::abs(q) + inputs_.typical[i]);
        const double span = range_[inputs_.size() + i] - range_[i];
        return (q - range_[i])/(span > 0 ? span : 1);
    }

    // The nonlinear terms stay within a multiple of the linear one.
    void saturate(double* g, double rate) const
    {
        double squares = 0;
        for (int i = 1; i < bases_; ++i) squares += square(g[i])*power(rate, basisDegrees[i] - 1);
        const double factor = 1/std::sqrt(1 + squares/square(nonlinearLimit_*g[0]));
        for (int i = 1; i < bases_; ++i) g[i] *= factor;
    }

    // b:b stays below 1/6, which keeps every normal stress positive.
    void makeRealisable(double* g, const Features& f) const
    {
        const Matrix b = g[0]*f.damping*f.strain + nonlinearAnisotropy(g, bases_, f);
        const double factor = 1/std::sqrt(std::sqrt(std::sqrt(1 + power(6*inner(b, b), 4))));
        for (int i = 0; i < bases_; ++i) g[i] *= factor;
    }

public:
    explicit TBNN(const Entries& e)
    :
        inputs_(e, ""),
        local_(choose<bool>({{"local", true}, {"minmax", false}}, e.word("scaling"), "scaling")),
        range_(e.numbers("input_range", 2*inputs_.size())),
        bases_(int(e.number("bases"))),
        production_(e.flag("production")),
        realisable_(e.flag("realisable")),
        nonlinearLimit_(e.number("nonlinear_limit", 0)),
        linearLogLimit_(e.number("linear_log_limit")),
        productionLogLimit_(e.number("production_log_limit")),
        productionScale_(e.number("production_scale")),
        nonlinearScale_(e.number("nonlinear_scale")),
        fade_(e.number("fade")),
        network_(e, "", inputs_.size(), bases_ + production_, e.word("activation"))
    {
        if (bases_ < 1 || bases_ > maxBases) throw std::runtime_error("bases needs 1 to 10");
    }

    int bases() const override { return bases_; }

    bool needsWallDistance() const override { return inputs_.needWallDistance; }

    std::vector<std::string> inputNames() const override { return inputs_.names; }

    std::vector<double> inputs(const Features& f) const override
    {
        std::vector<double> values;
        for (const Input& input : inputs_.each) values.push_back(input.value(f));
        return values;
    }

    void operator()(const Features* features, int points, Coefficients* answers) const override
    {
        for (std::size_t i = 0; i < inputs_.size(); ++i)
        {
            for (int point = 0; point < points; ++point)
            {
                network_.input(i, point) = scaled(i, inputs_.each[i].value(features[point]));
            }
        }
        network_.run(false);
        for (int point = 0; point < points; ++point) answers[point] = answer(features[point], point);
    }

    Coefficients answer(const Features& f, int point) const
    {
        const auto o = [&](int j) { return network_.output(j, point); };
        const double rate = squaredRate(f);
        const double fade = 1/std::sqrt(1 + rate/fade_);

        Coefficients result;
        result.g[0] = baselineG1*boundedExp(o(0), linearLogLimit_);
        for (int i = 1; i < bases_; ++i)
        {
            result.g[i] = nonlinearScale_*o(i)*power(fade, basisDegrees[i]);
        }
        if (nonlinearLimit_ > 0) saturate(result.g, rate);
        if (realisable_) makeRealisable(result.g, f);
        if (production_)
        {
            result.production = boundedExp(productionScale_*o(bases_), productionLogLimit_);
        }
        return result;
    }
};

}

#endif

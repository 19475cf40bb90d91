// Fully connected layers; the last is linear.

#ifndef learned_perceptron_H
#define learned_perceptron_H

#include "closure.H"

#include <cstdint>
#include <cstring>

// Compiles a function twice, and picks the one that suits the processor when the library loads.
#if defined(__x86_64__) && defined(__GLIBC__) && __GNUC__ >= 12 && !defined(__clang__)
    #define learned_vectorised __attribute__((target_clones("arch=x86-64-v3", "default"), flatten))
#else
    #define learned_vectorised
#endif

namespace learned
{

// exp(x) to round-off for |x| < 600. Unlike std::exp, a loop over it can be vectorised.
inline double inlineExp(double x)
{
    const int twos = int(x*1.4426950408889634 + 1000.5) - 1000;
    const double rest = x - twos*0.693147180369123816490 - twos*1.90821492927058770002e-10;
    const double r2 = rest*rest;
    const double even =
        1 + r2*(1./2 + r2*(1./24 + r2*(1./720 + r2*(1./40320 + r2*(1./3628800 + r2*(1./479001600))))));
    const double odd =
        1 + r2*(1./6 + r2*(1./120 + r2*(1./5040 + r2*(1./362880 + r2*(1./39916800)))));
    const std::uint64_t bits = std::uint64_t(unsigned(twos + 1023)) << 52;
    double power;
    std::memcpy(&power, &bits, sizeof power);
    return (even + rest*odd)*power;
}

class Perceptron
{
    struct Layer
    {
        std::vector<double> kernel;  // a row for each input
        std::vector<double> bias;
    };

    std::vector<Layer> layers_;
    bool rectified_;

    // The inputs, then each layer's outputs: a block of points for each unit.
    mutable std::vector<std::vector<double>> values_;

    static void multiply(const Layer& layer, const std::vector<double>& in, std::vector<double>& out)
    {
        const std::size_t width = layer.bias.size();
        for (std::size_t j = 0; j < width; ++j)
        {
            double sums[block];
            std::fill_n(sums, block, layer.bias[j]);
            for (std::size_t i = 0; i < in.size()/block; ++i)
            {
                const double weight = layer.kernel[i*width + j];
                for (int point = 0; point < block; ++point) sums[point] += weight*in[i*block + point];
            }
            std::copy_n(sums, block, &out[j*block]);
        }
    }

public:
    // From the entries <prefix>layers_1_kernel, <prefix>layers_1_bias, and so on.
    Perceptron
    (
        const Entries& entries,
        const std::string& prefix,
        std::size_t inputs,
        std::size_t outputs,
        const std::string& activation
    )
    :
        rectified_(choose<bool>({{"tanh", false}, {"relu", true}}, activation, "activation")),
        values_(1, std::vector<double>(inputs*block))
    {
        std::string layer = prefix + "layers_1";
        do
        {
            const std::vector<double> bias = entries.numbers(layer + "_bias");
            const std::size_t count = values_.back().size()/block*bias.size();
            layers_.push_back({entries.numbers(layer + "_kernel", count), bias});
            values_.emplace_back(bias.size()*block);
            layer = prefix + "layers_" + std::to_string(layers_.size() + 1);
        } while (entries.has(layer + "_bias"));

        if (values_.back().size() != outputs*block)
        {
            throw std::runtime_error("the last layer needs " + std::to_string(outputs) + " outputs");
        }
    }

    double& input(std::size_t i, int point) const { return values_.front()[i*block + point]; }

    double output(std::size_t j, int point) const { return values_.back()[j*block + point]; }

    // For the inputs as they were last set. `bounded` takes the tanh of the outputs.
    learned_vectorised void run(bool bounded) const
    {
        for (std::size_t n = 0; n < layers_.size(); ++n)
        {
            std::vector<double>& after = values_[n + 1];
            multiply(layers_[n], values_[n], after);
            const bool hidden = n + 1 < layers_.size();
            if (hidden && rectified_)
            {
                for (double& value : after) value = std::max(value, 0.0);
            }
            else if (hidden || bounded)
            {
                for (double& value : after) value = std::min(std::max(2*value, -40.0), 40.0);
                for (double& value : after) value = 1 - 2/(inlineExp(value) + 1);
            }
        }
    }
};

}

#endif

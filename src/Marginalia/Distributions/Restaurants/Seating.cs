using Marginalia.Numerics;

namespace Marginalia.Distributions;

/// <summary>The sizes of one restaurant's tables, which are all that its hyperparameters depend on.</summary>
internal sealed record Seating(List<TableGroup> Groups, int Customers, int Tables)
{
    /// <summary>
    /// Discounts and stopping probabilities stay this far inside their range, and strengths this far above zero.
    /// </summary>
    public const double Margin = 1e-9;

    /// <summary>Draws how many tables of a Chinese restaurant are opened as it fills from so many customers to so many.</summary>
    public static int NewTables(double concentration, int seated, int customers, Random random)
    {
        int tables = 0;
        for (; seated < customers; seated++)
        {
            tables += random.NextDouble() * (concentration + seated) < concentration ? 1 : 0;
        }

        return tables;
    }

    /// <summary>The probability of one partition with these sizes (Cohn, Blunsom and Goldwater 2010, eq. 3).</summary>
    public double LogProbability(double discount, double strength)
    {
        // Π (k a + b) for k from 1 to K - 1. Its closed form cancels badly where b / a is huge.
        double sum = Gammas.Log(1 + strength) - Gammas.Log(Customers + strength);
        if (discount == 0)
        {
            sum += (Tables - 1) * Math.Log(strength);
        }
        else if (strength / discount < 1e6)
        {
            double ratio = strength / discount;
            sum += ((Tables - 1) * Math.Log(discount)) + Gammas.Log(ratio + Tables) - Gammas.Log(ratio + 1);
        }
        else
        {
            sum += Enumerable.Range(1, Tables - 1).Sum(table => Math.Log((table * discount) + strength));
        }

        foreach (TableGroup group in Groups)
        {
            sum += group.Count * Gammas.Log(group.Size - discount);
        }

        return sum - (Tables * Gammas.Log(1 - discount));
    }

    /// <summary>One slice-sampling step for each, under Beta(1, 1) for the discount and Gamma(1, 1) for the strength.</summary>
    public (double Discount, double Strength) Resample(
        double discount, double strength, bool keepsDiscount, ref RandomStream random)
    {
        double drawn = keepsDiscount
            ? discount
            : Slice(discount, Margin, 1 - Margin, value => LogProbability(value, strength), ref random);

        // The strength moves on a log scale, whose Jacobian is the last term.
        double LogDensity(double log) => LogProbability(drawn, Math.Exp(log)) - Math.Exp(log) + log;
        return (drawn, Math.Exp(Slice(Math.Log(strength), Math.Log(Margin), -Math.Log(Margin), LogDensity, ref random)));
    }

    /// <summary>Slice sampling by shrinking a whole bounded range toward the current value (Neal 2003).</summary>
    private static double Slice(double current, double low, double high, Func<double, double> logDensity, ref RandomStream random)
    {
        double level = logDensity(current) + Math.Log(1 - random.NextDouble());
        while (high - low > 1e-12)
        {
            double candidate = low + ((high - low) * random.NextDouble());
            if (logDensity(candidate) >= level)
            {
                return candidate;
            }

            (low, high) = candidate < current ? (candidate, high) : (low, candidate);
        }

        return current;
    }
}

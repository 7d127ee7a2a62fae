using Marginalia.Learning;
using Marginalia.Neural;
using Marginalia.Numerics;

namespace Marginalia.Tests.Neural;

public class OptimiserTests
{
    [Fact]
    public void AdamWWithClippingFollowsTheTextbookRecursion()
    {
        var parameters = new ParameterSet(new RandomStream(1));
        Tensor weight = parameters.Normal("weight", 2, 1);
        var adam = new Adam(parameters, new AdamSettings(0.9, 0.99, Clip: 1, WeightDecay: 0.1));
        (double value, double mean, double square) = (weight.Value[0, 0], 0, 0);
        for (int step = 0; step < 6; step++)
        {
            (weight.Gradient[0, 0], weight.Gradient[1, 0], weight.HasGradient) = (step - 2.5f, 1, true);
            Assert.True(adam.Step(step, rate: 0.05, gradientScale: 0.5));

            double norm = 0.5 * double.Hypot(step - 2.5, 1);
            double gradient = 0.5 * (step - 2.5) / Math.Max(1, norm);
            mean = (0.9 * mean) + (0.1 * gradient);
            square = (0.99 * square) + (0.01 * gradient * gradient);
            double direction = mean / (1 - Math.Pow(0.9, step + 1)) / Math.Sqrt(square / (1 - Math.Pow(0.99, step + 1)));
            value = (value * (1 - (0.05 * 0.1))) + (0.05 * direction);
            Close.Equal(value, weight.Value[0, 0], 1e-5, 1e-6);
        }
    }

    [Fact]
    public void AGradientThatIsNotFiniteChangesNothing()
    {
        var parameters = new ParameterSet(new RandomStream(1));
        Tensor weight = parameters.Normal("weight", 1, 1);
        float before = weight.Value[0, 0];
        (weight.Gradient[0, 0], weight.HasGradient) = (float.NaN, true);
        Assert.False(new Adam(parameters, new AdamSettings(0.9, 0.99, 1)).Step(0, 0.1, 1));
        Assert.Equal(before, weight.Value[0, 0]);
    }

    [Theory]
    [InlineData(0, null, 0, 0.25)]
    [InlineData(50, null, 0, 1)]
    [InlineData(50, null, 2, 0.25)]
    [InlineData(50, 0.4, 0, 1)]
    [InlineData(50, 0.9, 0, 0.2)]
    [InlineData(50, 1.1, 0, 0)]
    public void TheScheduleRisesHoldsHalvesAndFalls(int step, double? timeUsed, int halvings, double rate) => Close.Equal(
        rate, new Schedule(1, WarmUpSteps: 3, FallingShare: 0.5).At(new StepClock(step, 0, timeUsed, halvings)), 1e-12);

    [Theory]
    [InlineData(0.3, 37)]
    [InlineData(0.999, 2)]
    public void DropoutDropsItsShareAndNeverAWholeRow(double rate, int columns)
    {
        var tape = new Tape();
        Tensor logits = tape.New(2000, columns);
        logits.Value.Clear();
        double[][] rows = Tables.ToRows(tape.SoftmaxRows(logits, new Dropout(rate, new RandomStream(4))).Value);
        Assert.All(rows, row => Close.Equal(1, row.Sum(), 1e-6));
        double share = rate - (Math.Pow(rate, columns) / columns);
        Assert.All(Tables.Transpose(rows), column => Close.Frequency(share, column.Count(p => p == 0), rows.Length));
    }
}

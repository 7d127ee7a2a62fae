using System.Runtime.CompilerServices;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;

namespace Marginalia.Inference.Gaussian;

/// <summary>
/// The posterior of a whole sequence, by the filter and the sequential backward pass (Beal 2003, section 5.3.4). That pass
/// inverts nothing, so dimensions that the data says nothing about are harmless.
/// </summary>
internal sealed class SmoothedChain
{
    private readonly FilterForm[] forms;
    private readonly Matrix<double>[] covariances;

    /// <param name="chain">The potential.</param>
    /// <param name="start">The message before the first step.</param>
    /// <param name="rows">steps × places, at least one step. The means of the hidden variables replace their NaNs.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public SmoothedChain(GaussianChain chain, GaussianMessage start, Matrix<double> rows)
    {
        Means = rows;
        forms = new FilterForm[rows.Rows];
        double[][] offsets = new double[rows.Rows][];
        GaussianMessage message = start;
        for (int step = 0; step < rows.Rows; step++)
        {
            message = chain.Advance(message, rows[step]);
            (forms[step], offsets[step]) = (message.Form, message.Offset);
            Entropy += message.Form.LogVolume + (message.Offset.Length / 2.0);
        }

        LogTotal = message.LogTotal;
        Entropy += message.Form.Marginal.LogVolume + (message.Shift.Length / 2.0);
        double[] mean = message.Mean();
        for (int step = rows.Rows - 1; step >= 0; step--)
        {
            Small.AddProduct(offsets[step], forms[step].Gain, mean);
            Place(mean, forms[step].Later, rows[step]);
            Place(offsets[step], forms[step].Earlier, rows[step]);
            mean = offsets[step];
        }

        Spread = Small.Zeros(chain.Size, chain.Size);
        covariances = new Matrix<double>[rows.Rows + 1];
        covariances[^1] = message.Form.Marginal.Covariance;
        SmoothCovariances();
    }

    /// <summary>steps × places.</summary>
    public Matrix<double> Means { get; }

    /// <summary>Σ cov z, over the steps.</summary>
    public Matrix<double> Spread { get; }

    /// <summary>The logarithm of the integral of all potentials.</summary>
    public double LogTotal { get; }

    /// <summary>The entropy of all hidden variables together.</summary>
    public double Entropy { get; }

    /// <summary>The covariance of the variables before the first step.</summary>
    public Matrix<double> StartCovariance => covariances[0];

    /// <summary>The places of a step's own hidden variables, and their covariance.</summary>
    public (int[] Hidden, Matrix<double> Covariance) At(int step) => (forms[step].Later, covariances[step + 1]);

    /// <summary>Adds Σ E z zᵀ.</summary>
    public void AddMomentsTo(Matrix<double> moments) =>
        MatrixProduct.Multiply(Means.Transposed, Means, moments.Add(Spread), accumulate: true);

    private static void Place(double[] values, int[] places, Span<double> row)
    {
        for (int index = 0; index < places.Length; index++)
        {
            if (places[index] >= 0)
            {
                row[places[index]] = values[index];
            }
        }
    }

    private void SmoothCovariances()
    {
        for (int step = forms.Length - 1; step >= 0;)
        {
            FilterForm form = forms[step];
            Matrix<double> later = covariances[step + 1];
            Matrix<double> cross = Small.Product(form.Gain, later);
            Matrix<double> earlier = Small.Product(cross, form.Gain.Transposed).Add(form.Conditional);

            // Where the filter was steady and this pass has become so, one result serves the whole stretch.
            bool isSteady = form.IsSteady && Small.AreClose(earlier, later);
            int count = 0;
            do
            {
                covariances[step--] = earlier;
                count++;
            }
            while (isSteady && step >= 0 && ReferenceEquals(forms[step], form));

            Spread.AddAt(form.Earlier, form.Earlier, earlier, count);
            Spread.AddAt(form.Later, form.Later, later, count);
            Spread.AddAt(form.Earlier, form.Later, cross, count);
            Spread.AddAt(form.Later, form.Earlier, cross.Transposed, count);
        }
    }
}
